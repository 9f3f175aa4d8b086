// The browser's half of the stop key and the jog's dead-man. dead_man.py has the other half.
window.panel = (() => {
  const SILENCE = 2000; // ms without a tick, after which the page says that it is out of date
  const offsets = [];
  let lastTick = null;
  let renewal = 40;
  let presses = 0;
  let held = null;

  // The server's clock. Each tick was late by its journey, so this is never ahead.
  const now = () => performance.now() / 1000 + (offsets.length ? Math.max(...offsets) : -1e9);

  function tick(serverTime, renewalSeconds) {
    lastTick = performance.now();
    renewal = renewalSeconds * 1000;
    offsets.push(serverTime - lastTick / 1000);
    if (offsets.length > 50) offsets.shift();
    document.body.classList.remove("out-of-date");
  }

  // Changing a label would redraw the whole page, ten times a second, and hold up the renewals.
  function readOut(values) {
    document.querySelectorAll(".readout .value").forEach((cell, i) => (cell.textContent = values[i]));
  }

  function renew() {
    const { button, pointer, press } = held;
    const attended = document.hasFocus() && !document.hidden && window.socket.connected;
    if (attended && !button.disabled && button.hasPointerCapture(pointer)) {
      emitEvent("jog", { press, axis: +button.dataset.axis, sign: +button.dataset.sign, sent: now() });
    } else {
      release();
    }
  }

  function release() {
    if (!held) return;
    clearInterval(held.timer);
    held.button.removeAttribute("data-held");
    held = null;
    emitEvent("release");
  }

  function stop() {
    release();
    emitEvent("stop");
  }

  function press(event) {
    if (event.target.closest(".stop")) return stop(); // without waiting for the finger to lift
    if (held) return release(); // a second finger
    const button = event.target.closest("button[data-axis]");
    if (!button || button.disabled || event.button !== 0) return;
    button.setPointerCapture(event.pointerId);
    button.setAttribute("data-held", "");
    held = { button, pointer: event.pointerId, press: ++presses, timer: setInterval(renew, renewal) };
  }

  addEventListener("pointerdown", press, true);
  for (const name of ["pointerup", "pointercancel", "visibilitychange", "pagehide"]) {
    addEventListener(name, release, true);
  }
  addEventListener("blur", release);
  addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), true);
  // A long touch would open the menu.
  addEventListener("contextmenu", (event) => held && event.preventDefault());
  setInterval(() => {
    if (lastTick && performance.now() - lastTick > SILENCE) document.body.classList.add("out-of-date");
  }, 500);

  return { now, tick, readOut, release, stop };
})();
