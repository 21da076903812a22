/* A disc's centre, as the centroid of its area. It needs no model of the blur or the tone curve. */
#pragma once

#include "features/host_levels.h"
#include "geometry/placement.h"

/* Fills in the pair's pixel and deviation. False unless the disc and a ring of plain paper show whole. */
bool bb_measure_centroid(const bb_host_level *level, const bb_placement *placement, double sign, double radius,
                         bool is_small, bb_pair *pair);
