/* The camera files that we write: OpenCV's and ROS's layouts, and Kalibr's camchain. */
#include <string.h>

#include "geometry/lens.h"
#include "io/yaml.h"

enum { MOST_MB = 4, MOST_NUMBERS = BB_MOST_INTRINSICS * BB_MOST_INTRINSICS };

/* The sphere models' own terms come before the distortion. */
static const struct {
    const char *name;
    bb_lens_model model;
    const char *terms[2];
} MODELS[] = {{"plumb_bob", BB_LENS_OPENCV, {0}},
              {"rational_polynomial", BB_LENS_OPENCV, {0}},
              {"radtan", BB_LENS_OPENCV, {0}},
              {"equidistant", BB_LENS_FISHEYE, {0}},
              {"fisheye", BB_LENS_FISHEYE, {0}},
              {"unified", BB_LENS_UNIFIED, {"xi"}},
              {"omni", BB_LENS_UNIFIED, {"xi"}},
              {"double_sphere", BB_LENS_DOUBLE_SPHERE, {"xi", "alpha"}},
              {"ds", BB_LENS_DOUBLE_SPHERE, {"xi", "alpha"}},
              {"extended_unified", BB_LENS_EXTENDED_UNIFIED, {"alpha", "beta"}},
              {"eucm", BB_LENS_EXTENDED_UNIFIED, {"alpha", "beta"}}};

static const char *const MATRIX_KEYS[] = {"camera_matrix", "cameraMatrix", "K", "mtx", NULL};
static const char *const DISTORTION_KEYS[] = {
    "distortion_coefficients", "distortion_coeffs", "dist_coeffs", "distCoeffs", "D", "dist", NULL};
static const char *const SIZE_KEYS[] = {"resolution", "cameraResolution", "image_size", NULL};

typedef struct {
    double values[MOST_NUMBERS];
    size_t count;
} numbers;

static const json_t *first_of(const json_t *camera, const char *const *keys) {
    while (keys[1] && !json_object_get(camera, *keys))
        keys++;
    return json_object_get(camera, *keys);
}

/* From a number, lists of them, or a matrix with "data". A missing value adds none. */
static bool append(const json_t *value, numbers *list) {
    value = json_object_get(value, "data") ? json_object_get(value, "data") : value;
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!append(json_array_get(value, i), list))
            return false;
    if (!json_is_number(value) || list->count == MOST_NUMBERS)
        return !value || json_is_array(value);
    list->values[list->count++] = json_number_value(value);
    return true;
}

static bb_status read_model(const json_t *camera, size_t *index) {
    const char *projection = json_string_value(json_object_get(camera, "camera_model"));
    const char *name = projection && strcmp(projection, "pinhole") != 0
                           ? projection
                           : json_string_value(json_object_get(camera, "distortion_model"));
    const json_t *fisheye = json_object_get(camera, "fisheye_model"), *distortion = first_of(camera, DISTORTION_KEYS);
    BB_REQUIRE(name || fisheye || json_object_get(camera, "xi") ||
                   json_number_value(json_object_get(distortion, "rows")) != 4,
               "four coefficients in a column may be a fisheye's: add distortion_model, as equidistant or plumb_bob");
    name = name                              ? name
           : json_number_value(fisheye) != 0 ? "fisheye"
           : json_object_get(camera, "xi")   ? "unified"
                                             : "plumb_bob";
    for (*index = 0; *index < BB_LENGTH(MODELS); ++*index)
        if (strcmp(name, MODELS[*index].name) == 0)
            return BB_OK;
    return BB_FAIL(BB_ERROR_FORMAT, "the lens model %s is not supported", name);
}

/* Kalibr lists a sphere model's terms with the focal lengths and the centre. */
static bb_status read_projection(const json_t *camera, const char *const terms[2], numbers *K, numbers *distortion) {
    const size_t count = (terms[0] != NULL) + (terms[1] != NULL);
    if (first_of(camera, MATRIX_KEYS) || !json_object_get(camera, "intrinsics")) {
        BB_REQUIRE(append(first_of(camera, MATRIX_KEYS), K) && K->count == 9,
                   "it has no camera_matrix of nine numbers. Python's Camera.load reads more formats, and Camera.save "
                   "writes this one");
        for (size_t i = 0; i < count; i++)
            BB_REQUIRE(append(json_object_get(camera, terms[i]), distortion) && distortion->count == i + 1,
                       "its lens model needs the number %s", terms[i]);
        return BB_OK;
    }
    BB_REQUIRE(append(json_object_get(camera, "intrinsics"), distortion) && distortion->count == count + 4,
               "intrinsics must be %zu numbers", count + 4);
    const double *own = distortion->values + (distortion->count = count);
    *K = (numbers){{own[0], 0, own[2], 0, own[1], own[3], 0, 0, 1}, 9};
    return BB_OK;
}

static bb_status read_size(const json_t *camera, numbers *size) {
    bool is_valid =
        append(json_object_get(camera, "image_width"), size) && append(json_object_get(camera, "image_height"), size) &&
        (size->count || append(first_of(camera, SIZE_KEYS), size)) && (size->count == 0 || size->count == 2);
    for (size_t i = 0; i < 2; i++)
        is_valid &= size->values[i] >= 0 && size->values[i] < 1e9 && size->values[i] == floor(size->values[i]);
    BB_REQUIRE(is_valid, "the image's size must be two whole numbers");
    return BB_OK;
}

static bb_status from_tree(bb_arena *arena, const json_t *root, bb_camera **made) {
    const json_t *camera = json_object_get(root, "cam0") ? json_object_get(root, "cam0") : root;
    const json_t *readout = json_object_get(camera, "readout_seconds");
    struct {
        numbers K, distortion, size, covariance;
    } * n;
    size_t model;
    BB_NEW(arena, n, 1);
    BB_TRY(read_model(camera, &model));
    BB_TRY(read_projection(camera, MODELS[model].terms, &n->K, &n->distortion));
    BB_REQUIRE(first_of(camera, DISTORTION_KEYS) && append(first_of(camera, DISTORTION_KEYS), &n->distortion),
               "it needs distortion_coefficients, which are numbers; give zeros if there is no distortion");
    BB_REQUIRE(!json_object_get(camera, "roi") && json_number_value(json_object_get(camera, "binning_x")) < 2,
               "its roi or binning is not read here: load it in Python, and save it again");
    BB_TRY(read_size(camera, &n->size));
    BB_REQUIRE(append(json_object_get(camera, "intrinsics_covariance"), &n->covariance),
               "intrinsics_covariance must be numbers");
    /* OpenCV's layout has four zeros even for a model with no distortion. */
    while (MODELS[model].terms[1] && n->distortion.count > 2 && n->distortion.values[n->distortion.count - 1] == 0)
        n->distortion.count--;
    const size_t side = 4 + n->distortion.count;
    BB_REQUIRE(n->covariance.count == 0 || n->covariance.count == side * side,
               "intrinsics_covariance must be %zu x %zu", side, side);
    const bb_camera_options options = {.readout = json_is_number(readout) ? json_number_value(readout) : NAN,
                                       .covariance = n->covariance.count ? n->covariance.values : NULL};
    return bb_camera_create_with(MODELS[model].model, n->K.values, n->distortion.values, n->distortion.count,
                                 (int)n->size.values[0], (int)n->size.values[1], &options, made);
}

static bool is_json(bb_bytes text) {
    size_t start = 0;
    while (start < text.size && (text.data[start] <= ' ' || text.data[start] >= 0x80)) /* blanks and byte-order marks */
        start++;
    return start < text.size && text.data[start] == '{';
}

bb_status bb_camera_load(const char *path, bb_camera **camera) {
    BB_REQUIRE_GIVEN(camera);
    *camera = NULL;
    BB_REQUIRE_GIVEN(path);
    bb_arena arena = {0};
    bb_bytes text;
    json_t *root = NULL;
    bb_status status = bb_file_read(&arena, path, MOST_MB, &text);
    if (status == BB_OK) {
        status = (is_json(text) ? bb_json_parse : bb_yaml_parse)(&arena, text, &root);
        status = status == BB_OK ? from_tree(&arena, root, camera) : status;
        status = bb_in_context(status == BB_ERROR_ARGUMENT ? BB_ERROR_FORMAT : status, path);
    }
    json_decref(root);
    bb_arena_free(&arena);
    return status;
}
