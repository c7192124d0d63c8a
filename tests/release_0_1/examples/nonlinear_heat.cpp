// -div((1 + u) ∇u) = 4 on a disc with u = 0 on its rim. Each Picard step refills one matrix, with
// the conductivity of the step before.
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>

namespace cs = cutspline;

int main() {
  const auto space = cs::uniform_space<2, 4>({{-1.1, -1.1}, {1.1, 1.1}}, {32, 32});
  const auto disc = cs::immerse(space, cs::ball<2>({0, 0}, 1.0));
  const auto linearised = [](const cs::Field<2>& u) {
    return cs::diffusion<2>([u](const cs::Point<2>& x) { return 1 + u(x); }) + cs::source<2>(4.0) +
           cs::nitsche<2>(cs::immersed_boundary, 0.0);
  };

  const cs::Constraints<2> constraints(disc);
  cs::Assembler<2> assembler(disc);
  cs::Field<2> u(disc, Eigen::VectorXd::Zero(disc.function_count()));
  cs::SparseMatrix<> matrix = assembler.assemble(linearised(u));
  for (int step = 1; step <= 30; ++step) {
    const Eigen::VectorXd before = u.coefficients();
    u = cs::Solver<2>(matrix, constraints).solve(cs::assemble_load(disc, linearised(u)));
    const double change = (u.coefficients() - before).norm() / u.coefficients().norm();
    std::printf("step %2d: relative change %.1e\n", step, change);
    if (change < 1e-9) break;
    assembler.refill(linearised(u), matrix);
  }

  // u + u²/2 solves the linear problem, whose solution is 1 - r².
  std::printf("u(0, 0) = %.10f, exactly %.10f\n", u({0, 0}), std::sqrt(3.0) - 1);
}
