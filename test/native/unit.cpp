// unit SECTION VECTORS runs one section. They share a program because each one takes long to compile.
#include <fstream>
#include <map>

#include "damage.hpp"
#include "narrowing.hpp"
#include "repeats.hpp"
#include "values.hpp"
#include "vectors.hpp"

int main(int argc, char** argv) {
  const std::map<std::string, void (*)(const json&)> sections = {
      {"frame-vectors", test_frame_vectors},
      {"value-vectors", test_value_vectors},
      {"damaged-frames", test_damaged_frames},
      {"damaged-values", test_damaged_values},
      {"numbers", test_numbers},
      {"narrowing", test_narrowing},
      {"repeats", test_repeats},
      {"parts", test_parts},
      {"text", test_text},
      {"limits", test_limits},
      {"dates", test_dates},
      {"errors", test_errors},
  };
  if (argc != 3) return 2;
  sections.at(argv[1])(json::parse(std::ifstream(argv[2])));
  std::printf("%d checks, %d failed\n", checks, failures);
  return failures == 0 ? 0 : 1;
}
