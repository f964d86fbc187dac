#include "team.h"

#ifdef _OPENMP
#include <omp.h>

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

void team_run(int threads, Worker worker, void *context) {
    if (threads <= 1 || serial_only) {
        worker(context, 0, 1);
        return;
    }
#pragma omp parallel num_threads(threads)
    worker(context, omp_get_thread_num(), omp_get_num_threads());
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
