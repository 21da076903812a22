/* Owning types for blobboards.h, in C++17. A call that fails throws bb::Error. Each type's get() gives the C object,
 * for the calls that are not here. Copies share that object. */
#ifndef BLOBBOARDS_HPP
#define BLOBBOARDS_HPP

#include <blobboards.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace bb {

struct Error : std::runtime_error {
    explicit Error(bb_status code, const char *text = bb_last_error()) : std::runtime_error(text), status(code) {}
    bb_status status;
};

template <typename T, void (*release)(T *)> class Owner {
  public:
    T *get() const { return object.get(); }

  protected:
    Owner() = default;

    /* `create` hands the object out through its last argument. */
    template <typename... Parameters, typename... Arguments>
    explicit Owner(bb_status (*create)(Parameters...), Arguments... arguments) {
        T *made = nullptr;
        if (const bb_status status = create(arguments..., &made))
            throw Error(status);
        object.reset(made, release);
    }

  private:
    std::shared_ptr<T> object;
};

struct Board : Owner<bb_board, bb_board_free> {
    explicit Board(const std::string &path) : Owner(bb_board_load, path.c_str()) {}
    Board(int id, double mm) : Owner(bb_board_standard, id, mm, mm, nullptr) {}
};

struct Gallery : Owner<bb_gallery, bb_gallery_free> {
    /* The standard boards with ids below `count`. */
    explicit Gallery(double mm, size_t count = 1000, const bb_gallery_options *options = nullptr)
        : Owner(bb_gallery_standard, mm, count, options) {}
    explicit Gallery(const std::vector<Board> &boards, const bb_gallery_options *options = nullptr)
        : Owner(bb_gallery_create, pointers(boards).data(), boards.size(), options) {}
    explicit Gallery(const std::string &path, const bb_gallery_options *options = nullptr)
        : Owner(bb_gallery_load, path.c_str(), options) {}

  private:
    static std::vector<const bb_board *> pointers(const std::vector<Board> &boards) {
        std::vector<const bb_board *> all(boards.size());
        for (size_t i = 0; i < boards.size(); i++)
            all[i] = boards[i].get();
        return all;
    }
};

struct Camera : Owner<bb_camera, bb_camera_free> {
    Camera() = default; /* none, which gives corners and no poses */
    explicit Camera(const std::string &path) : Owner(bb_camera_load, path.c_str()) {}
    Camera(double fx, double fy, double cx, double cy, const std::vector<double> &distortion = {})
        : Owner(bb_camera_create, BB_LENS_OPENCV, std::vector<double>{fx, 0, cx, 0, fy, cy, 0, 0, 1}.data(),
                distortion.data(), distortion.size(), 0, 0) {}
};

struct Image : Owner<bb_image, bb_image_free> {
    explicit Image(const std::string &path) : Owner(bb_image_load, path.c_str()) {}
};

inline bb_image view_of(const bb_image &image) { return image; }
inline bb_image view_of(const Image &image) { return *image.get(); }

/* Anything with a cv::Mat's data, cols, rows, step, channels() and depth(). The pixels are not copied. */
template <typename Mat> bb_image view_of(const Mat &mat) {
    enum { DEPTH_8U = 0, DEPTH_16U = 2, DEPTH_32F = 5 };
    const int depth = mat.depth();
    if (depth != DEPTH_8U && depth != DEPTH_16U && depth != DEPTH_32F)
        throw Error(BB_ERROR_ARGUMENT, "the image's depth must be CV_8U, CV_16U or CV_32F");
    bb_image image = {};
    image.pixels = mat.data;
    image.width = mat.cols, image.height = mat.rows, image.channels = mat.channels();
    image.stride = static_cast<ptrdiff_t>(static_cast<size_t>(mat.step));
    image.type = depth == DEPTH_8U ? BB_SAMPLE_UINT8 : depth == DEPTH_16U ? BB_SAMPLE_UINT16 : BB_SAMPLE_FLOAT32;
    return image;
}

/* A range of bb_detection, whose pointers last as long as it does. */
class Result : public Owner<bb_result, bb_result_free> {
  public:
    size_t size() const { return found.size(); }
    const bb_detection &operator[](size_t index) const { return found[index]; }
    auto begin() const { return found.begin(); }
    auto end() const { return found.end(); }

    std::vector<std::string> warnings() const {
        std::vector<std::string> texts;
        while (const char *text = bb_result_get_warning(get(), texts.size()))
            texts.emplace_back(text);
        return texts;
    }

  private:
    friend struct Detector;
    friend struct Tracker;

    template <typename... Arguments> explicit Result(std::nullptr_t, Arguments... arguments) : Owner(arguments...) {
        while (const bb_detection *next = bb_result_get_detection(get(), found.size()))
            found.push_back(*next);
    }

    std::vector<bb_detection> found;
};

struct Detector : Owner<bb_detector, bb_detector_free> {
    explicit Detector(const Gallery &gallery, const bb_detector_options *options = nullptr)
        : Owner(bb_detector_create, gallery.get(), options) {}

    template <typename Picture>
    Result detect(const Picture &picture, const Camera &camera = {}, const bb_call_options *options = nullptr) const {
        const bb_image image = view_of(picture);
        return Result(nullptr, bb_detector_detect_with, get(), &image, camera.get(), nullptr, options);
    }
};

struct Tracker : Owner<bb_tracker, bb_tracker_free> {
    explicit Tracker(const Gallery &gallery, const Camera &camera = {}, const bb_detector_options *options = nullptr)
        : Owner(bb_tracker_create, gallery.get(), camera.get(), options) {}

    template <typename Picture> Result update(const Picture &picture, double seconds) {
        const bb_image image = view_of(picture);
        bb_call_options options = {};
        options.time = &seconds;
        return Result(nullptr, bb_tracker_update_with, get(), &image, &options);
    }
};

struct Rig : Owner<bb_rig, bb_rig_free> {
    explicit Rig(const std::string &path) : Owner(bb_rig_load, path.c_str()) {}
};

} // namespace bb

#endif
