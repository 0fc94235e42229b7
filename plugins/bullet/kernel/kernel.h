/* The geometry kernel's interface, which library.py mirrors.
 *
 * Lengths are in metres and angles in radians. A pose is the three top rows of a 4-by-4 matrix.
 * No function keeps state between calls or reads a clock, so equal arguments give equal results.
 * The Python side checks every size and index before it calls.
 */
#ifndef KERNEL_H
#define KERNEL_H

#include <stdint.h>

#define EXPORT __attribute__((visibility("default")))

enum { MAX_JOINTS = 48 };
enum { FREE = 0, BLOCKED = 1, NOT_FOUND = 2, OUT_OF_MEMORY = 3 };
enum { AGAINST_ARM = 1, AGAINST_LOAD = 2 };

typedef struct Shape Shape;
typedef struct Chain Chain;

/* A convex piece is the hull of `count` points, grown by `radius`. With two points and a `disc`
 * radius, it is the cylinder between them. */
typedef struct {
    int64_t count;
    double radius, disc;
} PieceInput;

/* A joint turns about, or slides along, the z axis of `origin`, which is given in the frame of
 * its parent. Frame 0 is the base, and joint i moves frame i + 1. The joint's value is
 * `multiplier` times a variable, plus `offset`. */
typedef struct {
    int64_t parent, variable, slides;
    double multiplier, offset, origin[12];
} Joint;

/* A `periodic` variable gives the same pose after a whole turn. */
typedef struct {
    double lower, upper;
    int64_t periodic;
} Variable;

/* A shape at a pose. `tag` is the frame of a robot's link, or the AGAINST flags of an obstacle. */
typedef struct {
    const Shape *shape;
    int64_t tag;
    double pose[12];
} Placement;

/* What a motion is checked in. The load's pose is in the tool's frame; without a load, its shape
 * is NULL. A gap under the clearance blocks, and a free motion keeps the clearance less 0.05 mm. */
typedef struct {
    const Chain *chain;
    double base[12];
    Placement load;
    double clearance, load_clearance;
    int64_t checks_self, obstacle_count;
    const Placement *obstacles;
} Scene;

/* What blocked a motion. `link` counts the chain's links, and then the load. One of `obstacle` and
 * `other_link` is -1. The gap is at most `gap`. */
typedef struct {
    int64_t link, obstacle, other_link;
    double gap;
} Contact;

EXPORT int64_t has_avx2(void);

/* `spheres` are rows of x, y, z and radius that together enclose the pieces. */
EXPORT Shape *shape_new(const PieceInput *pieces, int64_t piece_count, const double *points,
                        const double *spheres, int64_t sphere_count);
EXPORT void shape_free(Shape *shape);

/* The least gap between two sets of shapes, if it is under `within`; `nearest` then holds the two
 * indices. An overlap is measured only as deep as the pieces' radii go. */
EXPORT double least_gap(const Placement *some, int64_t some_count, const Placement *others,
                        int64_t other_count, double within, Contact *nearest);

/* `pairs` are the indices of the links that must not touch each other. */
EXPORT Chain *chain_new(const Joint *joints, int64_t joint_count, const Variable *variables,
                        int64_t variable_count, const Placement *links, int64_t link_count,
                        const int64_t *pairs, int64_t pair_count, const Placement *tool);
EXPORT void chain_free(Chain *chain);

/* Writes the pose of each link and then that of the tool, as 4-by-4 matrices. */
EXPORT void forward_kinematics(const Chain *chain, const double *base, const double *conf,
                               double *poses);

/* Writes the solution nearest to `reference` among `tries` searches, and returns FREE. Otherwise
 * it returns NOT_FOUND. `miss` is the least distance from the tool to the target that it saw. */
EXPORT int64_t inverse_kinematics(const Scene *scene, const double *target, const double *reference,
                                  int64_t position_only, uint64_t seed, int64_t tries,
                                  double *conf, double *miss);

/* Finds a free path whose corners put the tool at the targets, or at least at the first `needed`.
 * The searches start within `spread` of `reference`, as a part of each joint's range. */
EXPORT int64_t follow_targets(const Scene *scene, const double *targets, int64_t target_count,
                              int64_t needed, const double *reference, double spread, uint64_t seed,
                              int64_t tries, double *corners, int64_t *count, Contact *contact);

/* Checks every point of the straight legs between the corners. One corner is a single state. */
EXPORT int64_t check_path(const Scene *scene, const double *corners, int64_t count,
                          Contact *contact);

/* For each configuration, writes the gap from each link, and then the load, to the obstacles, which
 * that row of `shifts` moves. It is at most `within`, and so much for a link on the base. */
EXPORT void link_gaps(const Scene *scene, const double *confs, const double *shifts, int64_t count,
                      double within, double *gaps);

/* Plans from `start` to `goal` within `iterations` samples, and shortens the path. It returns
 * BLOCKED if an end is not free. After NOT_FOUND, `contact` says what blocks the straight way. */
EXPORT int64_t plan_path(const Scene *scene, const double *start, const double *goal, uint64_t seed,
                         int64_t iterations, double *corners, int64_t capacity, int64_t *count,
                         Contact *contact);

/* Cuts each leg into two or more equal steps, and writes the end of each, rounded to six places.
 * It returns the number of steps, of which it writes at most `capacity`. */
EXPORT int64_t cut_legs(const double *corners, int64_t count, int64_t width, double longest_step,
                        double *waypoints, int64_t capacity);

#endif
