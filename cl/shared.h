/* The structs and sizes that the host and the kernels agree on. This file is both C and OpenCL C, so every field is
 * 32 bits wide. */
#ifndef BB_SHARED_H
#define BB_SHARED_H

/* A kernel has two shapes. On a CPU a work-group is one item that computes 16 lanes at once; on a GPU it is 64 items of
 * one lane each. */
#define CPU_LANES 16
#define GPU_GROUP 64
#define GPU_FIT_GROUP 32 /* blob_fit's, whose samples would otherwise need too much local memory */

/* ---- pyramid ---- */

#define MAX_LEVELS 14
#define LEVEL_BLUR 0.5f /* Gaussian sigma that every level is taken to have, in its own pixels */
#define CPU_PYRAMID_ROWS 16

/* 16-bit grey in packed rows. Pixel i of level k is centred on (i + 0.5) 2^k - 0.5 of level 0. */
typedef struct {
    int offset, width, height;
} bb_level;

typedef struct {
    int count;
    bb_level levels[MAX_LEVELS];
} bb_levels;

/* Pixel (x, y) of a warped image lies at origin + x across + y down in its source. */
typedef struct {
    float origin[2], across[2], down[2];
    float blur; /* anti-aliasing sigma along `across`, in source pixels */
} bb_warp;

/* ---- scale_space ---- */

/* The scale space is searched area by area, so that the fine octave can be left out of most. */
#define AREA_WIDTH 120
#define AREA_HEIGHT 28

/* Peaks are sought in the pixels of a level from (left + 1, top + 1) on. */
typedef struct {
    int octave, left, top;
    int lowest_plane; /* 0 if no finer octave is searched here, and otherwise 1 */
} bb_area;

/* DoG samples in a tile. The outermost ring only serves as neighbours. A CPU takes an area in one, and a GPU in eight.
 */
#define CPU_TILE_WIDTH 128
#define CPU_TILE_HEIGHT 30
#define GPU_TILE_WIDTH 32
#define GPU_TILE_HEIGHT 16
#define GPU_TILES_ACROSS (AREA_WIDTH / (GPU_TILE_WIDTH - 2))
#define GPU_TILES (GPU_TILES_ACROSS * AREA_HEIGHT / (GPU_TILE_HEIGHT - 2))

typedef struct {
    float threshold;          /* on the response, for white = 1 */
    float relative_threshold; /* added to it for each unit of local brightness */
    float edge_ratio;         /* largest ratio of the principal curvatures */
    int dark, light;          /* which polarities to keep */
    int capacity;
} bb_extremum_search;

typedef struct {
    float x, y, sigma; /* level-0 pixels */
    float response;    /* positive for a dark blob */
    float xx, xy, yy;  /* curvature of the DoG, made positive definite */
    int unresolved;    /* whether a finer octave would have given it a smaller sigma */
} bb_extremum;

/* ---- seeds, blob_fit, log_polar ---- */

/* The layout of the public bb_ellipse. A polarity of 0 marks a failed fit. */
typedef struct {
    float x, y, xx, xy, yy, polarity;
} bb_frame;

typedef struct {
    bb_frame frame;
    float depth;    /* by how much its centre differs from the ring around it, for white = 1 */
    float contrast; /* that, over the ring's own deviation: its contrast against the noise at its place and scale */
    int unresolved;
} bb_seed;

#define MAX_PATCH_SAMPLES 4096

typedef struct {
    int angles, radii;  /* angles is a multiple of 16 */
    float inner, outer; /* the first and last radius, in sigmas */
    int taps;           /* samples averaged along the long axis of each footprint */
    float smoothing;    /* sigmas; a level with pixels this wide is fine enough for any sample */
    float phase;        /* of the first angle, in steps */
    int is_plain;       /* whether samples are of the full image, and mid-grey beyond it */
} bb_patch_grid;

/* ---- network, nearest ---- */

#define CHANNEL_BLOCK 16 /* weights are stored [output / 16][tap][input][output % 16] */
#define CPU_PRODUCT_ROWS 8
#define GPU_PRODUCT_ROWS 32
#define PRODUCT_COLUMNS 32

/* Activations are [patch][angle][radius][channel]. Angles wrap; radii are padded with zeros. */
typedef struct {
    int angles, radii, channels; /* of the input */
    int out_angles, out_radii, out_channels;
    int angle_taps, radius_taps, angle_stride, radius_stride, radius_padding;
    int relu;
    int weights, biases; /* offsets into the parameters, which begin with a run of zeros */
    int repeats_edge;    /* whether a blur pads the radii with their ends instead */
    float side;          /* a blur's weight on each side, along each axis */
} bb_layer_shape;

typedef struct {
    int query, reference;
    float similarity;
} bb_similar_pair;

/* ---- pattern_fit ---- */

#define BLOCK_SIDE 16 /* pixels; a block has its own lighting */
#define CELL_SIDE 4   /* pixels; a cell has its own robust weight */
#define BLOCK_PIXELS (BLOCK_SIDE * BLOCK_SIDE)
#define CELL_PIXELS (CELL_SIDE * CELL_SIDE)
#define BLOCK_CELLS (BLOCK_PIXELS / CELL_PIXELS)

/* The index of (row, column), column <= row, in a packed lower triangle. */
#define TRIANGLE(row, column) ((row) * ((row) + 1) / 2 + (column))

/* The unknowns of one fit. */
#define FIELD_TERMS 6                /* 1, u, v, uu, uv, vv */
#define FIELD_SIZE (2 * FIELD_TERMS) /* the displacement field: its x terms, then its y terms */
#define BLUR_AT FIELD_SIZE           /* the lens's covariance: xx, xy, yy */
#define PRINTER_AT (BLUR_AT + 3)     /* the printer's dot gain; for discs, the log of their area's growth */
#define CAMERA_AT (PRINTER_AT + 1)   /* the bend of the camera's tone curve */
#define GLOW_AT (CAMERA_AT + 1)      /* light that the lens spills over the board's edges from the paper around it */
#define UNKNOWNS (GLOW_AT + 1)
#define GRAM_SIZE ((UNKNOWNS + 1) * (UNKNOWNS + 2) / 2) /* lower triangle over the unknowns and the residual */

/* What a block keeps of each pixel for pattern_centres, times the root of its weight. */
enum { KEPT_SLOPE, KEPT_RESIDUAL, KEPT_ONE, KEPT_TONE, KEPT_PLANES };

/* One hypothesis. Positions are in pixels of its pyramid level. */
typedef struct {
    bb_level level;
    int left, top, columns, rows; /* the window: its first pixel, and its size in blocks */
    int first_block, first_blob, blob_count;
    float origin[2], to_unit[4];   /* (u, v) = to_unit (pixel - origin) spans about -1 to 1 over the window */
    float edges[4][3];             /* a x + b y + c is the distance inside each edge of the board */
    float glow_decay;              /* 1 / pixels to which the glow reaches */
    float sign;                    /* of the brightness that a blob adds */
    int discs;                     /* whether the blobs are solid; they then have no use for the next two lines */
    float radius;                  /* of the profile, in sigmas */
    float profile[3], dot_gain[3]; /* cubics in 1 - (r / radius)^2: the profile, and its change with the printer */
    float unknowns[UNKNOWNS];      /* the estimate */
    float expected[UNKNOWNS];      /* the prior's mean */
    float stiffness[UNKNOWNS];     /* and its precision */
    float noise, contrast;         /* variances of the residual and of the pattern, in units of the profile */
    float signal;                  /* the pattern's weighted sum of squares */
    float tolerance;               /* pixels; a smaller step ends the fit */
    float rim_distrust;            /* 0 to 1: how far to distrust cells next to hidden ones */
    int steps, taken, finished;    /* steps left and taken; `finished` is negative after a failure */
    float information[FIELD_SIZE * FIELD_SIZE]; /* of the field, with the other unknowns marginalised */
    float roughness[3];                         /* weighted sums of the pattern's gradient products: xx, xy, yy */
} bb_fit;

/* A blob as the hypothesis projects it, before displacement and blur. */
typedef struct {
    float x, y, xx, xy, yy;
} bb_projected_blob;

/* A blob as it is drawn. */
typedef struct {
    float x, y, reach_x, reach_y;
    float xx, xy, yy;              /* inverse covariance */
    float sharp, soft;             /* amplitudes of the printed profile and of its Gaussian stand-in */
    float own_share;               /* of the variance, that is not blur */
    float rim, per_edge, swelling; /* a disc's: see pattern_draw.cl */
} bb_splat;

typedef struct {
    float pixels[BLOCK_CELLS];  /* how many count */
    float misfit[BLOCK_CELLS];  /* their mean squared residual */
    float signal[BLOCK_CELLS];  /* their mean squared pattern, about the block's mean */
    float visible[BLOCK_CELLS]; /* 0 to 1 */
    float texture[BLOCK_CELLS]; /* their sum of squares about their own mean, in grey levels */
    float tone[BLOCK_CELLS];    /* their mean pattern */
    float grey[BLOCK_CELLS];    /* their mean brightness */
    float doubt[BLOCK_CELLS];   /* 0 to 1: how hidden its neighbours were at the last step */
} bb_cells;

typedef struct {
    int fit;
    float gain, offset; /* pixel = offset + gain * pattern */
    float signal, weight, weighted_misfit, pixels, contrast;
    float per_one, overlap, per_tone; /* the inverse of the offset's and the gain's normal matrix, as L D L^T */
    float drift[2];                   /* the residual's regression on those two, once they are orthogonal */
    bb_cells cells;
} bb_block;

typedef struct {
    float x, y;
    float xx, xy, yy; /* its covariance, in square pixels; 0 if the blob could not be measured */
} bb_centre;

#endif
