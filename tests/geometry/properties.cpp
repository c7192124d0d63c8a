#include <cstdint>
#include <cstdlib>
#include <iostream>

#include "geometry/random_trial.hpp"
#include "support/catch.hpp"

namespace {

/// One geometry in `share_of_3d` is three-dimensional, and costs as much as a hundred others.
void run_trials(std::uint64_t first, int count, int share_of_3d) {
  int reported = 0;
  int grazed = 0;
  for (int i = 0; i < count; ++i) {
    const rule_checks::Trial trial = i % share_of_3d == 0 ? rule_checks::random_trial<3>(first + i)
                                                          : rule_checks::random_trial<2>(first + i);
    INFO(trial.description << ": " << trial.misses);
    CHECK(trial.misses.empty());
    reported += trial.reported ? 1 : 0;
    grazed += trial.grazed ? 1 : 0;
  }
  std::cout << count << " geometries: " << reported << " reported a missed tolerance, " << grazed
            << " had an area limited by a tangency\n";
  CHECK(reported <= count / 200);
  CHECK(grazed <= count / 200);
}

}  // namespace

TEST_CASE("random shapes obey the complement, divergence and scaling laws") {
  run_trials(0, 1000, 25);
}

TEST_CASE("ten thousand random shapes obey them too", "[.][long]") {
  const char* seed = std::getenv("CUTSPLINE_SEED");
  run_trials(seed != nullptr ? std::strtoull(seed, nullptr, 10) : 100000, 10000, 4);
}
