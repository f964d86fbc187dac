#include "team.h"

#ifdef _OPENMP
#include <math.h>
#include <omp.h>
#include <time.h>

/* Without its pool shut down first, a forked child would hang in its next parallel region. */
#if _OPENMP >= 201811 || (defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 9)
#define SHUT_DOWN_POOL() (omp_pause_resource_all(omp_pause_soft) == 0)
#else
#define SHUT_DOWN_POOL() 0
#endif

static int pool_was_shut_down, serial_only;

int team_has_openmp(void) { return 1; }
void team_before_fork(void) { pool_was_shut_down = SHUT_DOWN_POOL(); }
void team_in_child(void) { serial_only |= !pool_was_shut_down; }

#ifdef CLOCK_THREAD_CPUTIME_ID

/* On a busy machine a member loses its core for whole time slices, and the others wait for it at each
 * barrier. So a team that is kept from running is halved for a while. Results do not depend on its size. */
#define WINDOW 0.06 /* seconds of teamwork that are judged together */
#define LEAST_SHARE 0.6 /* a shared core gives 0.5 at most; an idle virtual one, 0.7 and up over a window */
#define FIRST_HOLD 0.2
#define HOLD_FOR_LOSS 20 /* so that trying the whole team again costs a twentieth of the time */
#define LONGEST_HOLD 3.0

static __thread struct {
    double wall, running; /* in this window: all time, and what the worst served members had of it */
    double hold, held_until;
    int size;
} crowd;

static double seconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void judge_window(int threads, double now) {
    if (crowd.running >= LEAST_SHARE * crowd.wall) {
        crowd.hold /= 2;
    } else {
        double least = fmax(FIRST_HOLD, HOLD_FOR_LOSS * (crowd.wall - crowd.running));
        crowd.hold = fmin(fmax(2 * crowd.hold, least), LONGEST_HOLD);
        crowd.held_until = now + crowd.hold;
        crowd.size = threads / 2;
    }
    crowd.wall = crowd.running = 0;
}

static void run_region(int threads, Worker worker, void *context) {
    double start = seconds(CLOCK_MONOTONIC), running = HUGE_VAL;
    if (start < crowd.held_until && crowd.size < threads) threads = crowd.size;
    if (threads == 1) {
        worker(context, 0, 1);
        return;
    }
#pragma omp parallel num_threads(threads) reduction(min : running)
    {
        double before = seconds(CLOCK_THREAD_CPUTIME_ID);
        worker(context, omp_get_thread_num(), omp_get_num_threads());
#pragma omp barrier
        running = seconds(CLOCK_THREAD_CPUTIME_ID) - before;
    }
    double end = seconds(CLOCK_MONOTONIC);
    crowd.running += running;
    crowd.wall += end - start;
    int lost_already = crowd.wall - crowd.running > (1 - LEAST_SHARE) * WINDOW;
    if (crowd.wall >= WINDOW || lost_already) judge_window(threads, end);
}

#else

static void run_region(int threads, Worker worker, void *context) {
#pragma omp parallel num_threads(threads)
    worker(context, omp_get_thread_num(), omp_get_num_threads());
}

#endif

void team_run(int threads, Worker worker, void *context) {
    if (threads <= 1 || serial_only) worker(context, 0, 1);
    else run_region(threads, worker, context);
}

void team_barrier(int size) {
    if (size > 1) {
#pragma omp barrier
    }
}

#else

int team_has_openmp(void) { return 0; }
void team_before_fork(void) {}
void team_in_child(void) {}
void team_run(int threads, Worker worker, void *context) { worker(context, 0, 1); }
void team_barrier(int size) {}

#endif
