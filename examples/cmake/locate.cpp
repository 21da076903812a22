// Prints where one board is in an image. Usage: locate BOARD.json IMAGE FOCAL_PIXELS
#include <blobboards.h>

#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>

namespace {

// Calls a constructor whose last argument receives the object, and gives that an owner.
template <typename T, typename Create, typename... Arguments>
std::unique_ptr<T, void (*)(T *)> owned(void (*release)(T *), Create create, Arguments... arguments) {
    T *made = nullptr;
    if (create(arguments..., &made) != BB_OK)
        throw std::runtime_error(bb_last_error());
    return {made, release};
}

void locate(const char *board_file, const char *image_file, double focal) {
    const auto board = owned(bb_board_free, bb_board_load, board_file);
    const bb_board *const boards[] = {board.get()};
    const auto gallery = owned(bb_gallery_free, bb_gallery_create, boards, 1, nullptr);
    const auto detector = owned(bb_detector_free, bb_detector_create, gallery.get(), nullptr);
    const auto image = owned(bb_image_free, bb_image_load, image_file);
    const double K[9] = {focal, 0, (image->width - 1) / 2.0, 0, focal, (image->height - 1) / 2.0, 0, 0, 1};
    const auto camera = owned(bb_camera_free, bb_camera_create, BB_LENS_OPENCV, K, nullptr, 0, 0, 0);
    const auto result = owned(bb_result_free, bb_detector_detect, detector.get(), image.get(), camera.get(), nullptr);
    for (size_t i = 0; i < bb_result_get_count(result.get()); i++) {
        const bb_detection *found = bb_result_get_detection(result.get(), i);
        const double *t = found->estimate->pose.t;
        std::cout << bb_board_get_info(found->board)->name << " at " << t[0] << ' ' << t[1] << ' ' << t[2] << " mm\n";
    }
}

} // namespace

int main(int count, char **arguments) {
    try {
        if (count != 4)
            throw std::runtime_error("usage: locate BOARD.json IMAGE FOCAL_PIXELS");
        locate(arguments[1], arguments[2], std::stod(arguments[3]));
    } catch (const std::exception &error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
