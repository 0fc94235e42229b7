/* Measures the gaps between a chain and its obstacles, for many configurations in one call. */
#include "chain.h"

static double gap_of_link(const Scene *scene, const Link *link, const Pose *frames, double within) {
    const Pose p = compose(&frames[link->frame], &link->pose);
    const Placement placed = {link->shape, 0, {p.x.x, p.y.x, p.z.x, p.origin.x, p.x.y, p.y.y,
                                               p.z.y, p.origin.y, p.x.z, p.y.z, p.z.z, p.origin.z}};
    Contact nearest;
    return least_gap(&placed, 1, scene->obstacles, scene->obstacle_count, within, &nearest);
}

void link_gaps(const Scene *scene, const double *confs, const double *shifts, int64_t count,
               double within, double *gaps) {
    const Chain *chain = scene->chain;
    const Pose held = pose_of(scene->load.pose);
    Pose frames[MAX_FRAMES];
    for (int64_t row = 0; row < count; row++, confs += chain->variable_count, shifts += 3) {
        /* To move the base the other way is to move all the obstacles. */
        Pose base = pose_of(scene->base);
        base.origin = subtract(base.origin, (Vector){shifts[0], shifts[1], shifts[2]});
        place_frames(chain, &base, confs, frames);
        for (const Link *link = chain->links; link < chain->links + chain->link_count; link++)
            *gaps++ = link->frame ? gap_of_link(scene, link, frames, within) : within;
        if (scene->load.shape) {
            const Link load = link_at(scene->load.shape, chain->tool_frame, compose(&chain->tool, &held));
            *gaps++ = gap_of_link(scene, &load, frames, within);
        }
    }
}
