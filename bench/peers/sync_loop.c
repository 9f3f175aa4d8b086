// sync_loop PERIOD_NS PRIORITY: sleeps to absolute deadlines, and writes a SYNC to standard output.
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000

// FRAME_PACKET of festo_sim/sockets.py.
struct __attribute__((packed)) packet {
    double time;
    uint32_t identifier;
    uint8_t length, data[8];
};

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * (int64_t)SECOND + time.tv_nsec;
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    const int64_t period = atoll(arguments[1]);
    const struct sched_param priority = {.sched_priority = atoi(arguments[2])};
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    // Where these are refused, so are the driver's.
    sched_setscheduler(0, SCHED_FIFO, &priority);
    mlockall(MCL_CURRENT);
    for (int64_t due = now();;) {
        while (due <= now()) due += period;
        const struct timespec deadline = {due / SECOND, due % SECOND};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
        const struct packet sync = {.time = (double)now() / SECOND, .identifier = 0x80};
        if (write(STDOUT_FILENO, &sync, sizeof sync) < 0) return 1;
    }
}
