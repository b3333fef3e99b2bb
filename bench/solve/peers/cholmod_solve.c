// Times CHOLMOD on the five-point Laplacian: refactor and solve, with the analysis reused.
// Usage: cholmod_solve MESH simplicial|supernodal
#include <cholmod.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_ROUNDS = 4096 };

static double cpu_seconds(void) {
    struct timespec t;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

static int ascending(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static void add(cholmod_triplet *t, int row, int col, double value) {
    ((int *)t->i)[t->nnz] = row;
    ((int *)t->j)[t->nnz] = col;
    ((double *)t->x)[t->nnz++] = value;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int side = atoi(argv[1]) - 1, n = side * side;
    cholmod_common c;
    cholmod_start(&c);
    c.supernodal = strcmp(argv[2], "supernodal") == 0 ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
    c.nmethods = 4; // the best of AMD, METIS and CHOLMOD's own nested dissection

    cholmod_triplet *t = cholmod_allocate_triplet(n, n, 3 * n, -1, CHOLMOD_REAL, &c);
    for (int v = 0; v < n; v++) {
        add(t, v, v, 4);
        if (v % side > 0) add(t, v, v - 1, -1);
        if (v >= side) add(t, v, v - side, -1);
    }
    cholmod_sparse *a = cholmod_triplet_to_sparse(t, 0, &c);
    cholmod_factor *l = cholmod_analyze(a, &c);
    cholmod_dense *b = cholmod_ones(n, 1, CHOLMOD_REAL, &c), *x = NULL, *y = NULL, *e = NULL;

    static double times[MAX_ROUNDS];
    int rounds = 0;
    for (double total = 0; rounds < MAX_ROUNDS && (total < 1 || rounds < 5); total += times[rounds++]) {
        double start = cpu_seconds();
        if (!cholmod_factorize(a, l, &c) || !cholmod_solve2(CHOLMOD_A, l, b, NULL, &x, NULL, &y, &e, &c)) return 1;
        times[rounds] = cpu_seconds() - start;
    }
    qsort(times, rounds, sizeof *times, ascending);
    double sum = 0;
    for (int v = 0; v < n; v++) sum += ((double *)x->x)[v];
    printf("{\"seconds\": %.9g, \"sum\": %.17g}\n", times[rounds / 2], sum);
    return 0;
}
