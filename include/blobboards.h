/* blobboards: finds printed fields of Gaussian blobs in an image and gives their poses.
 *
 * Conventions
 *   Lengths are millimetres. The first pixel's centre is (0, 0). Matrices are row-major. Text is UTF-8.
 *   A board's origin is its centre; x points right, y down and z into the paper.
 *   A pose maps board to camera: X_camera = R X_board + t.
 *
 * Errors
 *   A call that can fail returns a status, and bb_last_error() names the cause. It then hands out no object.
 *
 * Ownership
 *   An object handed out through a `**` argument is the caller's to free. Objects keep what they need of each other, so
 *   any order of freeing is safe. Freeing NULL does nothing. Getters take a valid object, and a pointer that they
 *   return lives as long as it does. Every object may be shared between threads.
 *
 * Growth
 *   Fill option structs with their _defaults function where they have one, and zero any other struct that has a
 * `reserved` field. Structs that the library returns by pointer may gain fields at their end. */
#ifndef BLOBBOARDS_H
#define BLOBBOARDS_H

#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(BB_BUILDING)
#define BB_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define BB_API __attribute__((visibility("default")))
#else
#define BB_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status ---- */

typedef enum {
    BB_OK = 0,
    BB_ERROR_ARGUMENT = 1,  /* a wrong argument */
    BB_ERROR_LIMIT = 2,     /* input beyond a stated limit */
    BB_ERROR_MEMORY = 3,    /* out of host memory */
    BB_ERROR_FILE = 4,      /* a file could not be read or written */
    BB_ERROR_FORMAT = 5,    /* a file is damaged, too new or of another kind */
    BB_ERROR_NO_DEVICE = 6, /* no working device */
    BB_ERROR_DEVICE = 7     /* the device failed */
} bb_status;

BB_API const char *bb_version(void);

/* The message of this thread's last failed call, valid until its next call. */
BB_API const char *bb_last_error(void);

/* ---- Boards ---- */

typedef struct bb_board bb_board;

typedef enum { BB_POLARITY_DARK = 0, BB_POLARITY_LIGHT = 1 } bb_polarity; /* the colour of the blobs */

/* Discs are solid, for cutters, engravers and printers that cannot make grey. */
typedef enum { BB_PROFILE_GAUSSIAN = 0, BB_PROFILE_DISC = 1 } bb_profile;

typedef struct {
    double x, y, sigma; /* a disc has its radius for `sigma` */
} bb_blob;

typedef struct {
    const char *name;             /* NULL names the board after its content */
    double cutoff;                /* a blob's radius in sigmas; 2 */
    bb_polarity polarity;         /* dark */
    int scales_per_octave;        /* 3; this field and those below steer bb_board_generate alone */
    int max_trials;               /* placements tried for each blob; 5000 */
    double min_sigma;             /* 0.2 mm */
    double max_diameter_fraction; /* bound on a blob's diameter, as a share of the shorter side; 0.5 */
    double alpha;                 /* the count at a scale goes as sigma^-alpha; 1.6 */
    bb_profile profile;           /* Gaussian; bb_board_from_blobs reads this too */
    uint64_t reserved[7];
} bb_board_options;

typedef struct {
    const char *name;
    double width, height;
    double cutoff; /* 1 for discs */
    bb_polarity polarity;
    size_t blob_count;
    const bb_blob *blobs;
    bb_profile profile;
    int id;             /* in its standard family; -1 for a custom board */
    const char *family; /* that family's name; NULL for a custom board */
    int sized;          /* 0 for a standard board of unknown size, which counts as 100 mm and gets no pose */
} bb_board_info;

BB_API void bb_board_options_defaults(bb_board_options *options);

/* Board `id`, from 0 to 9999, of the standard family, at any size. The width and height differ only for a stretched
 * print, and are both 0 if the size is unknown. `options` may be NULL; their `profile` picks the family, and their
 * `name` replaces the id's digits. */
BB_API bb_status bb_board_standard(int id, double width, double height, const bb_board_options *options,
                                   bb_board **board);

/* A custom board. The same arguments give the same pattern in every release. A disc takes the place that a Gaussian
 * blob would, with 5/8 of its radius; the two profiles have different patterns. `options` may be NULL. */
BB_API bb_status bb_board_generate(double width, double height, uint64_t seed, const bb_board_options *options,
                                   bb_board **board);
BB_API bb_status bb_board_from_blobs(double width, double height, const bb_blob *blobs, size_t count,
                                     const bb_board_options *options, bb_board **board);

/* Also opens the board files of BlobBoards.jl. */
BB_API bb_status bb_board_load(const char *path, bb_board **board);
BB_API bb_status bb_board_save(const bb_board *board, const char *path);
BB_API const bb_board_info *bb_board_get_info(const bb_board *board);

/* Draws the pattern alone over columns x rows pixels, as linear reflectance from 0 to 255. */
BB_API bb_status bb_board_render(const bb_board *board, int columns, int rows, uint8_t *pixels);
BB_API void bb_board_free(bb_board *board);

/* ---- Cameras ---- */

typedef struct bb_camera bb_camera;

/* With the order of their coefficients. Missing ones are 0. All but the first may reach beyond 180 degrees. */
typedef enum {
    BB_LENS_OPENCV = 0,          /* k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 tau_x tau_y */
    BB_LENS_FISHEYE = 1,         /* cv::fisheye's k1 k2 k3 k4 */
    BB_LENS_UNIFIED = 2,         /* xi k1 k2 p1 p2 (Mei and Rives) */
    BB_LENS_DOUBLE_SPHERE = 3,   /* xi alpha (Usenko, Demmel and Cremers) */
    BB_LENS_EXTENDED_UNIFIED = 4 /* alpha beta (Khomutenko, Garcia and Martinet) */
} bb_lens_model;

/* Images must have the calibration's width and height; give 0 for both if they are unknown. */
BB_API bb_status bb_camera_create(bb_lens_model model, const double K[9], const double *distortion, size_t count,
                                  int width, int height, bb_camera **camera);

typedef struct {
    /* Seconds from the first row's exposure to the last's: 0 for a global shutter, negative if the bottom row is first.
     * The default is NaN, for unknown. */
    double readout;
    /* Of fx, fy, cx, cy and the `count` coefficients, (4 + count) squared values. It enters every pose's. May be NULL.
     */
    const double *covariance;
    int64_t is_cropped; /* non-zero if the images are part of a sensor's, so that the principal point may be anywhere */
    uint64_t reserved[7];
} bb_camera_options;

BB_API void bb_camera_options_defaults(bb_camera_options *options);
BB_API bb_status bb_camera_create_with(bb_lens_model model, const double K[9], const double *distortion, size_t count,
                                       int width, int height, const bb_camera_options *options, bb_camera **camera);

/* Opens what `blobboards calibrate` and Python's Camera.save write, and OpenCV's JSON. Of a camchain it takes the first
 * camera. YAML needs a library that was built with libyaml. */
BB_API bb_status bb_camera_load(const char *path, bb_camera **camera);

/* Camera-frame points (x, y, z) to pixels, and pixels to unit rays. Where the lens model does not reach: NaN. */
BB_API bb_status bb_camera_project(const bb_camera *camera, const double *points, size_t count, double *pixels);
BB_API bb_status bb_camera_unproject(const bb_camera *camera, const double *pixels, size_t count, double *rays);
BB_API void bb_camera_free(bb_camera *camera);

/* ---- Images ---- */

typedef enum { BB_SAMPLE_UINT8 = 0, BB_SAMPLE_UINT16 = 1, BB_SAMPLE_FLOAT32 = 2 } bb_sample_type;

/* A view of the caller's pixels, which the library only reads. The range of 16-bit and float samples is inferred. */
typedef struct {
    const void *pixels;
    int width, height;
    int channels; /* 1 grey, 2 grey and alpha, 3 RGB, 4 RGBA; alpha is ignored */
    bb_sample_type type;
    ptrdiff_t stride; /* bytes from one row to the next; 0 for packed rows */
    uint64_t reserved[4];
} bb_image;

/* Reads JPEG, PNG, BMP or binary PGM/PPM as grey, in stored orientation. Only these images go to bb_image_free. */
BB_API bb_status bb_image_load(const char *path, bb_image **image);
BB_API void bb_image_free(bb_image *image);

/* ---- Devices ---- */

typedef struct {
    char name[128];
    char platform[128];
    char driver[64];
    int is_gpu;
    uint64_t reserved[8];
} bb_device_info;

/* Fills up to `capacity` entries, most preferred first, and sets `count` to the number of devices. */
BB_API bb_status bb_device_list(bb_device_info *devices, size_t capacity, size_t *count);

/* Builds the kernels and checks a known answer from each, whatever an earlier verdict was. A failure names the kernel.
 * `device` is as in bb_compute_options. */
BB_API bb_status bb_device_test(const char *device);

/* When a device fails, the work goes to the next one that the options allow, and the call succeeds. These texts name
 * each such device and the cause, once in a process, oldest first. They stay valid for ever. NULL past the end. */
BB_API const char *bb_device_get_warning(size_t index);

typedef enum { BB_KERNELS_AUTO = 0, BB_KERNELS_CPU = 1, BB_KERNELS_GPU = 2 } bb_kernel_shape;

typedef struct {
    /* An index into bb_device_list, "cpu" for the built-in device, "gpu", or part of a device's or platform's name.
     * NULL takes a detector's gallery's choice, or else $BLOBBOARDS_DEVICE, or else the first device that works. */
    const char *device;
    bb_kernel_shape kernels; /* AUTO takes $BLOBBOARDS_KERNELS, or else goes by the device's type */
    uint64_t reserved[4];
} bb_compute_options;

/* ---- Galleries ---- */

typedef struct bb_gallery bb_gallery;

typedef struct {
    const char *weights; /* path of a weights file; NULL for the shipped network */
    bb_compute_options compute;
    /* The standard deviation of a print's stretch, as a share, which also scales its shear and its bow. It enters every
     * covariance, and is not saved. The default of 0.002 suits an office printer, and 0 means exact. */
    double print_tolerance;
    uint64_t reserved[7];
} bb_gallery_options;

BB_API void bb_gallery_options_defaults(bb_gallery_options *options);

/* Computes the boards' reference descriptors. A board given twice counts once. `options` may be NULL. */
BB_API bb_status bb_gallery_create(const bb_board *const *boards, size_t count, const bb_gallery_options *options,
                                   bb_gallery **gallery);

/* Ids 0 to count - 1 of the standard family, all of one size, which is 0 if it is unknown. `options` may be NULL. */
BB_API bb_status bb_gallery_standard(double size, size_t count, const bb_gallery_options *options,
                                     bb_gallery **gallery);

/* A gallery that was saved with another network is described anew. */
BB_API bb_status bb_gallery_load(const char *path, const bb_gallery_options *options, bb_gallery **gallery);
BB_API bb_status bb_gallery_save(const bb_gallery *gallery, const char *path);
BB_API size_t bb_gallery_get_count(const bb_gallery *gallery);
BB_API const bb_board *bb_gallery_get_board(const bb_gallery *gallery, size_t index); /* NULL past the end */

/* These texts tell of boards that are too simple, symmetric, or too like one another. NULL past the end. */
BB_API const char *bb_gallery_get_warning(const bb_gallery *gallery, size_t index);

/* A board's reference descriptors, which are those of its larger blobs. Fills in `count` and `dimensions`, and unless
 * they are NULL, `count` blob indices and `count` x `dimensions` values, each row of unit length. */
BB_API bb_status bb_gallery_get_references(const bb_gallery *gallery, size_t index, size_t *count, int *dimensions,
                                           uint32_t *blobs, float *descriptors);
BB_API void bb_gallery_free(bb_gallery *gallery);

/* ---- Detection ---- */

typedef struct bb_detector bb_detector;
typedef struct bb_result bb_result;
typedef struct bb_rig bb_rig;

/* The fast preset gives up faint or mostly hidden boards, and the precision that only a surveyed print can use. */
typedef enum { BB_PRESET_DEFAULT = 0, BB_PRESET_PAPER = 1, BB_PRESET_FAST = 2 } bb_preset;

typedef struct {
    bb_preset preset;
    bb_compute_options compute;
    int profile; /* non-zero times every kernel, at a small cost */
    /* With a camera, each board of these that is not found is sought where the others predict it, and each
     * print that they have surveyed is fitted with its shape. Not for the paper preset. */
    const bb_rig *const *rigs;
    size_t rig_count;
    uint64_t reserved[6];
} bb_detector_options;

typedef struct {
    int x, y, width, height;
} bb_region;

typedef struct {
    double R[9];
    double t[3];
} bb_pose;

typedef struct {
    bb_pose pose;
    double rvec[3];        /* R as a rotation vector, as OpenCV's Rodrigues gives it */
    double covariance[36]; /* over (dt in mm, dr in radians), camera frame: the truth is t + dt, exp(dr) R */
    int ambiguous;         /* non-zero if another pose could be the true one */
    bb_pose alternative;   /* that pose, when ambiguous */
} bb_pose_estimate;

typedef enum {
    BB_AMBIGUITY_NONE = 0,
    BB_AMBIGUITY_MIRROR = 1, /* the tilt may be reflected about the line of sight */
    BB_AMBIGUITY_TURN = 2    /* the pattern looks the same after a turn on the paper */
} bb_ambiguity;

/* The part of a pose's covariance that comes from its camera's, and that all poses through one calibration share. */
typedef struct {
    uint64_t calibration; /* tells calibrations apart */
    size_t count;
    double steps[18][6]; /* (dt, dr) for one standard deviation of each of the calibration's independent errors */
} bb_lens_errors;

/* All else that a rig needs to know of a detection: its centres' errors, its camera, and what it assumed of the print.
 */
typedef struct bb_measurement bb_measurement;

typedef struct {
    const bb_board *board;
    size_t board_index; /* in the gallery */
    double score;       /* log-odds, in nats, that this is the board and not chance; at least 5 */
    double visible;     /* share of the board's area that was seen, 0 to 1 */
    double H[9];        /* board (x, y, 1) to pixels; a lens with distortion makes it approximate */
    double corners[8];  /* top-left, top-right, bottom-right, bottom-left; NaN if out of the lens's reach */
    const bb_pose_estimate *estimate; /* NULL without a camera, or if the board has no size */
    size_t point_count;
    const double *object_points;    /* (x, y, z) of each measured blob; z is 0 unless its print was surveyed */
    const double *image_points;     /* its measured centre, in pixels */
    const double *point_deviations; /* that centre's standard deviation along its worse axis, in pixels */
    double curvature[4]; /* C, 2 x 2 in 1/mm: near its centre the paper has z = p^T C p / 2. Zero if no bend shows. */
    /* Of a tracked pose, from its second frame on: 6 values, dt in mm/s and dr in radians/s. Otherwise NULL. */
    const double *velocity;
    const uint32_t *blob_indices;      /* of each point, among its board's blobs */
    const bb_lens_errors *lens_errors; /* NULL unless it has a pose, and the camera a covariance */
    bb_ambiguity ambiguity;            /* what its estimate's `alternative` is */
    const bb_measurement *measurement;
} bb_detection;

/* One figure about a call, such as "count.seeds" or "seconds.describe". docs/limits.md lists them. */
typedef struct {
    const char *name;
    double value;
} bb_statistic;

BB_API void bb_detector_options_defaults(bb_detector_options *options);
BB_API bb_status bb_detector_create(const bb_gallery *gallery, const bb_detector_options *options,
                                    bb_detector **detector);
BB_API const bb_device_info *bb_detector_get_device(const bb_detector *detector); /* it changes if the device fails */

/* Reports every copy of every board, ordered by gallery index and then from top to bottom. `camera` and `region` may be
 * NULL. Results are in the pixels of the whole image. Calls on one detector take turns. */
BB_API bb_status bb_detector_detect(bb_detector *detector, const bb_image *image, const bb_camera *camera,
                                    const bb_region *region, bb_result **result);

/* What may differ from one call to the next. All zero gives the plain call. */
typedef struct {
    /* Seconds from the start of the call. The most promising work is done first, and the boards that have been verified
     * by then are returned. The result then depends on the clock. 0 for none; not for the paper preset. */
    double deadline;
    /* For a tracker: the time of the frame's middle row, in seconds on any clock. If NULL, frames are 1/30 s apart. */
    const double *time;
    /* Pixels along the longer side of the smallest board that must be found. From 52 on the search is faster, and
     * smaller boards may be missed. 0 gives up nothing; not for the paper preset. */
    double smallest;
    uint64_t reserved[6];
} bb_call_options;

/* `options` may be NULL. */
BB_API bb_status bb_detector_detect_with(bb_detector *detector, const bb_image *image, const bb_camera *camera,
                                         const bb_region *region, const bb_call_options *options, bb_result **result);
BB_API void bb_detector_free(bb_detector *detector);

BB_API size_t bb_result_get_count(const bb_result *result);
BB_API const bb_detection *bb_result_get_detection(const bb_result *result, size_t index); /* NULL past the end */
BB_API const bb_statistic *bb_result_get_statistic(const bb_result *result, size_t index); /* NULL past the end */
BB_API int bb_result_is_finished(const bb_result *result); /* 0 if a deadline cut the search short */
/* These texts tell of a board that was withheld, or of times that look wrong. A detector or a tracker gives each kind
 * once. NULL past the end. */
BB_API const char *bb_result_get_warning(const bb_result *result, size_t index);
BB_API void bb_result_free(bb_result *result);

/* ---- Intermediate features, for research and training ---- */

/* A blob in the image: its centre, and its covariance in square pixels. */
typedef struct {
    float x, y;
    float xx, xy, yy;
    float polarity; /* 1 for a dark blob, -1 for a light one */
} bb_ellipse;

typedef struct {
    uint32_t feature; /* index of an ellipse */
    uint32_t board;   /* index in the gallery */
    uint32_t blob;    /* index in that board */
    float similarity; /* cosine */
} bb_match;

typedef struct {
    size_t count;
    const bb_ellipse *seeds;    /* as the scale space found them */
    const bb_ellipse *ellipses; /* after the shape fit */
    int angles, radii;
    const float *patches; /* count x angles x radii, each with mean 0 and variance 1 */
    int dimensions;
    const float *descriptors; /* count x dimensions, unit length */
    size_t match_count;
    const bb_match *matches; /* up to three for each feature, best first */
} bb_features;

/* Describes and matches every blob in the image, or, if `ellipses` is not NULL, those `count` ellipses as they are. */
BB_API bb_status bb_detector_extract(bb_detector *detector, const bb_image *image, const bb_ellipse *ellipses,
                                     size_t count, bb_features **features);
BB_API void bb_features_free(bb_features *features);

/* ---- Video ---- */

typedef struct bb_tracker bb_tracker;

/* `camera` and `options` may be NULL. */
BB_API bb_status bb_tracker_create(const bb_gallery *gallery, const bb_camera *camera,
                                   const bb_detector_options *options, bb_tracker **tracker);

/* As bb_detector_detect, for consecutive frames. A new board is noticed within five of them. */
BB_API bb_status bb_tracker_update(bb_tracker *tracker, const bb_image *image, bb_result **result);

/* A deadline bounds the search for new boards. Those that are known are followed whatever it is. */
BB_API bb_status bb_tracker_update_with(bb_tracker *tracker, const bb_image *image, const bb_call_options *options,
                                        bb_result **result);
BB_API void bb_tracker_free(bb_tracker *tracker);

/* ---- Poses from other detectors, and over time ---- */

/* A flat marker's pose from four or more of its points: (x, y) in mm, and their pixels with this standard deviation.
 * Its z may point into the marker or out of it. `lens_errors` may be NULL. */
BB_API bb_status bb_pose_from_points(const bb_camera *camera, const double *points, const double *pixels, size_t count,
                                     double deviation, bb_pose_estimate *estimate, bb_lens_errors *lens_errors);

/* One body's poses in one camera, at times in seconds that ascend. */
typedef struct {
    const bb_pose_estimate *poses;
    const double *times;
    size_t count;
} bb_recording;

/* Each pose in the light of those before and after it. The errors that they share stay in its covariance, and an
 * ambiguous one keeps its rotation. */
BB_API bb_status bb_recording_smooth(const bb_recording *recording, bb_pose_estimate *smoothed);

/* The pose between two frames. `nearest` is the index of the nearer one, or `count` if none is near enough, and
 * `estimate` is then left alone. */
BB_API bb_status bb_recording_interpolate(const bb_recording *recording, double time, bb_pose_estimate *estimate,
                                          size_t *nearest);

/* The seconds to add to the second camera's times to get the first one's, up to 5 either way, and their standard
 * deviation. That is infinite if the motion does not tell. `mount` is from the first camera to the second, or NULL. */
BB_API bb_status bb_recording_find_offset(const bb_recording *first, const bb_recording *second, const bb_pose *mount,
                                          double *seconds, double *deviation);

/* ---- Rigs: boards fixed to one rigid body, such as a tool or a room ---- */

typedef struct {
    const char *board; /* its name */
    bb_pose pose;      /* board to rig */
} bb_rig_member;

/* One board in one image: what a rig needs of a bb_detection. */
typedef struct {
    const char *board;
    const bb_pose_estimate *estimate;
    size_t image;                      /* which moment it is from; only bb_rig_estimate_with reads this */
    const bb_pose *camera;             /* from the first of several cameras to this one's; NULL for the first */
    const bb_lens_errors *lens_errors; /* may be NULL */
    const bb_measurement *measurement; /* may be NULL; the pose alone then counts, and no print is surveyed */
    uint64_t reserved[3];
} bb_rig_sighting;

BB_API bb_status bb_rig_create(const bb_rig_member *members, size_t count, bb_rig **rig);

/* For a layout that was measured by hand. Each tolerance is a standard deviation on every axis of every board. */
BB_API bb_status bb_rig_create_with(const bb_rig_member *members, size_t count, double mm, double radians,
                                    bb_rig **rig);

typedef struct {
    const char *origin; /* the board whose frame the rig takes; NULL for the first that is seen with the most others */
    /* Boards that fix the frame instead, and that all join the rig. They move only within their own uncertainty. */
    const bb_rig *known;
    int64_t fit_lens; /* non-zero takes each sighting's camera for a first guess, and fits its lens too */
    uint64_t reserved[5];
} bb_layout_options;

/* Finds the layout and its uncertainty from photographs that show the boards together. Sightings with a measurement
 * also give each print's shape. `options` may be NULL. */
BB_API bb_status bb_rig_estimate_with(const bb_rig_sighting *sightings, size_t count, const bb_layout_options *options,
                                      bb_rig **rig);

/* The same, as an object that collects what was observed. It copies all that it is given, so a frame's result may be
 * freed once its sightings are added. Only bb_adjustment_get_progress may be called while another call is under way. */
typedef struct bb_adjustment bb_adjustment;

/* As bb_camera_create_with takes them, for the model of the camera that was given. */
typedef struct {
    double K[9], distortion[14];
    size_t count;
    double covariance[324]; /* (4 + count) squared values */
} bb_intrinsics;

BB_API bb_status bb_adjustment_create(const bb_layout_options *options, bb_adjustment **adjustment);
BB_API bb_status bb_adjustment_add_sighting(bb_adjustment *adjustment, const bb_rig_sighting *sighting);

/* Between two boards' centres, with its standard deviation. Without one, the scale is as uncertain as the printer's. */
BB_API bb_status bb_adjustment_add_distance(bb_adjustment *adjustment, const char *a, const char *b, double mm,
                                            double deviation);

/* Where a board's centre was surveyed, with a standard deviation on each axis. Three that are not in a line fix the
 * rig's frame. That of a board which is never seen is passed over. */
BB_API bb_status bb_adjustment_add_centre(bb_adjustment *adjustment, const char *board, const double mm[3],
                                          double deviation);
BB_API bb_status bb_adjustment_solve(bb_adjustment *adjustment, bb_rig **rig);
BB_API double bb_adjustment_get_progress(const bb_adjustment *adjustment); /* of the solution, from 0 to 1 */

/* These last until it is solved again. The texts tell of a camera, a print's size, a distance or a known board that the
 * pictures contradict, and are NULL past the end. The lens is the first sighting's camera's, or NULL unless it was
 * fitted. */
BB_API const char *bb_adjustment_get_warning(const bb_adjustment *adjustment, size_t index);
BB_API const bb_intrinsics *bb_adjustment_get_lens(const bb_adjustment *adjustment);
BB_API void bb_adjustment_free(bb_adjustment *adjustment);

typedef enum {
    BB_LEFT_OUT_UNLINKED = 0,  /* no chain of photographs links it to `other` */
    BB_LEFT_OUT_MOVING = 1,    /* it moves against `other`, by up to `mm` */
    BB_LEFT_OUT_AMBIGUOUS = 2, /* every view leaves its mirror pose open */
    BB_LEFT_OUT_DOUBLED = 3    /* it hangs in two places, `mm` apart; the second is beside `other` */
} bb_left_out_reason;

/* A board that was seen, but did not join the estimated rig. */
typedef struct {
    const char *board;
    bb_left_out_reason reason;
    const char *other;
    double mm;
} bb_left_out;

BB_API const bb_left_out *bb_rig_get_left_out(const bb_rig *rig, size_t index); /* NULL past the end */

/* Also opens WPILib's field layouts and Limelight's .fmap files, which get a tolerance of 6 mm and 0.5 degrees. */
BB_API bb_status bb_rig_load(const char *path, bb_rig **rig);

/* With another tolerance than the file's own, as bb_rig_create_with takes it. */
BB_API bb_status bb_rig_load_with(const char *path, double mm, double radians, bb_rig **rig);
BB_API bb_status bb_rig_save(const bb_rig *rig, const char *path);
BB_API const bb_rig_member *bb_rig_get_member(const bb_rig *rig, size_t index); /* NULL past the end */

/* A member's side in mm, if its file gave one, and otherwise 0. */
BB_API double bb_rig_get_size(const bb_rig *rig, size_t index);

/* A copy whose z is up, with x along the old z or else the old x. The boards that `floor` names lie level and face up,
 * at z = `height`. With none, most boards must hang upright, and the old origin gets that height. */
BB_API bb_status bb_rig_level(const bb_rig *rig, const char *const *floor, size_t count, double height,
                              bb_rig **levelled);

/* Of a member's pose, in the rig's frame. It is zero for the origin, and for a layout with no tolerance. */
BB_API bb_status bb_rig_get_covariance(const bb_rig *rig, size_t index, double covariance[36]);

/* The rig's pose in the first camera's frame, from the sightings of one moment. Its covariance includes the layout's.
 * `used[i]` is set to whether sighting i took part; if none did, the rig was not seen and `estimate` is left alone. If
 * as many sightings disagree as agree, it is ambiguous, with theirs as the alternative. */
BB_API bb_status bb_rig_locate_with(const bb_rig *rig, const bb_rig_sighting *sightings, size_t count,
                                    bb_pose_estimate *estimate, int *used);

/* What a robot knows of its own pose in a map whose z is up. Each standard deviation is 0 for what it does not know. */
typedef struct {
    double floor_mm, floor_radians;    /* to which it stands level on z = 0 */
    double heading, heading_deviation; /* its yaw in radians, anticlockwise from the map's x */
    uint64_t reserved[4];
} bb_robot_prior;

/* The inverse of that pose: from the frame that the sightings' cameras are given in, to the rig's. Its covariance is in
 * the rig's frame, and so stays exact however far away the origin is. `prior` may be NULL. */
BB_API bb_status bb_rig_locate_robot(const bb_rig *rig, const bb_rig_sighting *sightings, size_t count,
                                     const bb_robot_prior *prior, bb_pose_estimate *estimate, int *used);
BB_API void bb_rig_free(bb_rig *rig);

/* The same two calls for one camera, whose calibration's errors count as each sighting's own. A board that is unlinked
 * or ambiguous is an error. */
typedef struct {
    const char *board;
    const bb_pose_estimate *estimate;
    size_t image;
} bb_sighting;

BB_API bb_status bb_rig_estimate(const bb_sighting *sightings, size_t count, const char *origin, bb_rig **rig);
BB_API bb_status bb_rig_locate(const bb_rig *rig, const bb_sighting *sightings, size_t count,
                               bb_pose_estimate *estimate, int *used);

#ifdef __cplusplus
}
#endif

#endif
