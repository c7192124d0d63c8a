// Diffusion on the uncut unit cube: the row kernel alone.
#include <algorithm>

#include "timing.hpp"

namespace {

namespace cs = cutspline;

cs::Domain<3> unit_cube(int degree, cs::Index n) {
  return cs::uncut(cs::uniform_space<3>({{0, 0, 0}, {1, 1, 1}}, {n, n, n}, degree));
}

cs::Form<3> varying_diffusion() {
  return cs::diffusion<3>(
      [](const cs::Point<3>& x) { return 1 / (1 + x[0] * x[0] + x[1] * x[2]); });
}

/// From nothing to the finished matrix.
void from_nothing(benchmark::State& state, const cs::Form<3>& form, int degree, cs::Index n) {
  timing::use_threads(1);
  const double seconds =
      timing::report(state, [&] { return cs::assemble(unit_cube(degree, n), form); });
  const auto nonzeros = static_cast<double>(cs::Assembler<3>(unit_cube(degree, n)).nonzeros(1));
  state.counters["ns_per_nonzero"] = 1e9 * seconds / nonzeros;
}

void refill(benchmark::State& state, int degree, cs::Index n) {
  timing::use_threads(1);
  const cs::Form<3> form = varying_diffusion();
  cs::Assembler<3> assembler(unit_cube(degree, n));
  cs::SparseMatrix<> matrix = assembler.assemble(form);
  const auto fill = [&](auto value) {
    return timing::best_seconds([&] {
      std::fill_n(matrix.valuePtr(), matrix.nonZeros(), value());
      return matrix.valuePtr();
    });
  };
  // Zeros become a call to memset, which may be the faster of the two.
  const double fill_seconds = std::min(fill([] { return 0.0; }), fill([] { return 1.0; }));
  const double seconds = timing::report(state, [&] {
    assembler.refill(form, matrix);
    return matrix.valuePtr();
  });
  state.counters["times_fill"] = seconds / fill_seconds;
  state.counters["ns_per_nonzero"] = 1e9 * seconds / static_cast<double>(matrix.nonZeros());
}

const bool uncut_registered = [] {
  using cs::detail::text;
  for (const int degree : {2, 3, 4, 6, 8}) {
    for (const int n : {20, 40}) {
      if (n == 40 && degree > 4) continue;
      timing::add(text("uncut/", degree, "/", n), from_nothing, varying_diffusion(), degree, n);
    }
  }
  for (const int degree : {2, 3, 4, 6, 8}) {
    timing::add(text("uncut_constant/", degree), from_nothing, cs::diffusion<3>(), degree, 20);
  }
  for (int degree = 2; degree <= 8; ++degree) {
    timing::add(text("uncut_refill/", degree), refill, degree, 20);
  }
  timing::add("uncut/tiny", from_nothing, varying_diffusion(), 2, 3);
  timing::add("uncut_refill/tiny", refill, 2, 3);
  return true;
}();

}  // namespace
