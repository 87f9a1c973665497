#include <vector>

#include "mars_coupling.h"

int main() {
    const auto width = static_cast<size_t>(mars_setting("width"));
    std::vector<double> given(width * static_cast<size_t>(mars_setting("height"))), memory(given);
    const size_t bytes = given.size() * sizeof(double);
    const double gain = mars_parameter("gain", 0.5, "");
    const int inlet = mars_inlet("given", MARS_FLOAT64, "height,width", "m");
    const int outlet = mars_outlet("made", MARS_FLOAT64, "height,width", "m");
    const int count = mars_outlet("count", MARS_INT32, "", "");
    mars_state("memory", MARS_FLOAT64, "height,width", memory.data(), bytes);
    int32_t step = -1;
    mars_send(count, &step, sizeof step);
    while ((step = mars_step()) >= 0 && mars_receive_or_end(inlet, given.data(), bytes)) {
        for (size_t cell = 0; cell < given.size(); cell++) memory[cell] = gain * memory[cell] + given[cell] + cell % width;
        mars_send(outlet, memory.data(), bytes);
        mars_send(count, &step, sizeof step);
    }
}
