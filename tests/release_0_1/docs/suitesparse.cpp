#include <cutspline/interop/suitesparse.hpp>
#include <iostream>

namespace cs = cutspline;

int main() {
  const auto domain = cs::uncut(cs::uniform_space<2, 3>({{0, 0}, {1, 1}}, {40, 40}));
  const auto form = cs::diffusion<2>() + cs::mass<2>() + cs::source<2>(1.0);
  cs::SuiteSparseSolver<cs::Cholmod, 2> solver(cs::assemble(domain, form),
                                               cs::Constraints<2>(domain));
  const auto u = solver.solve(cs::assemble_load(domain, form));
  std::cout << u({0.5, 0.5}) << '\n';
}
