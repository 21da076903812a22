// Prints where one board is in an image. Usage: locate BOARD.json IMAGE CAMERA.yaml
#include <blobboards.hpp>

#include <iostream>

int main(int count, char **arguments) try {
    if (count != 4)
        throw std::runtime_error("usage: locate BOARD.json IMAGE CAMERA.yaml");
    const bb::Detector detector(bb::Gallery(std::vector{bb::Board(arguments[1])}));
    const bb::Result result = detector.detect(bb::Image(arguments[2]), bb::Camera(arguments[3])); // or a cv::Mat
    for (const std::string &warning : result.warnings())
        std::cerr << warning << '\n';
    for (const bb_detection &found : result) {
        const double *t = found.estimate->pose.t;
        std::cout << bb_board_get_info(found.board)->name << " at " << t[0] << ' ' << t[1] << ' ' << t[2] << " mm\n";
    }
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
