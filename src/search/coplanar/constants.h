/* How a found board helps to find others on its plane. */
#pragma once

#define PLANE_REACHES 8.0  /* halves of its side, within which its plane counts */
#define THINNEST_BLOB 20.0 /* aspect ratio */

#define SURROUND_CHANCE (-0.7F)
#define AGAIN_CHANCE (-4.0F) /* of describing a seed once more, on a plane */
#define SURROUND_REACHES 5.0 /* within which boards are sought beside a hard one */
#define HARD_VISIBLE 0.7     /* a board is hard if less of it is seen, */
#define HARD_TILT 2.5        /* or it is foreshortened more: 66 degrees */
#define HARD_PIXELS 2500.0   /* and in either case less than this area of it shows */

/* The template search. Lengths are shares of the larger board's side. */
#define TEMPLATE_CHANCE (-0.7F)
#define LEAST_TEMPLATE_PIXELS 100.0 /* of a board's image, below which nothing could certify it */
#define MOST_TEMPLATE_PIXELS 1600.0 /* and above which its seeds find it */
#define MOST_SIZE_RATIO 3.2         /* of the found board over the sought, beyond which its plane is too loose */
#define WIDEST_GAP 0.5              /* between boards that count as beside each other */
#define MOST_OVERLAP 0.15           /* with a found board, which allows for the perspective */
#define TEMPLATE_LOGIT (-2.5F)      /* that some seed in a place needs; an unscreened one has it */
#define SEEDLESS_PIXELS 400.0       /* a larger board has seeds of its own, */
#define SEEDED_TEMPLATE_LOGIT 1.0F  /* of which one needs this */
#define LEAST_OPENINGS 6            /* places; fewer are slivers between found boards */
#define LEAST_SKETCH_CORRELATION 0.4F
#define SHORTLIST 16   /* boards of one size, that are then correlated in full */
#define MOST_CLIMBED 3 /* cells from where the sketch put one */
#define HOPELESS_CORRELATION 0.45F
#define LEAST_CORRELATION 0.65F
#define EVEN_CORRELATION 0.75F   /* at which a match is as often right as wrong */
#define CORRELATION_ODDS 25.0    /* nats for each unit */
#define CORRELATION_MARGIN 0.04F /* by which a match must beat one that it overlaps, to rule it out */
