// Preloaded into a stack, so that a test can step its wall clock and leave the machine's alone.
// The file named by WALL_CLOCK_OFFSET holds the seconds to add, as a 64-bit integer.

#include <cstdint>
#include <cstdlib>
#include <ctime>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    static auto real = reinterpret_cast<int (*)(clockid_t, timespec*)>(
        dlsym(RTLD_NEXT, "clock_gettime"));
    static auto offset = static_cast<volatile int64_t*>(
        mmap(nullptr, 8, PROT_READ, MAP_SHARED, open(getenv("WALL_CLOCK_OFFSET"), O_RDONLY), 0));
    const int result = real(clock, time);
    if (result == 0 && clock == CLOCK_REALTIME) time->tv_sec += *offset;
    return result;
}
