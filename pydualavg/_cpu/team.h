/* Threads. Only team.c uses OpenMP, and without it a team has one member. */

typedef void (*Worker)(void *context, int rank, int size);

int team_has_openmp(void);
int team_can_start(int count);
void team_run(int threads, Worker worker, void *context);
void team_barrier(int size);
void team_before_fork(void);
void team_in_child(void);
