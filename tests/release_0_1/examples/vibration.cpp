// The lowest frequencies of a circular drum, from K u = ω² M u by subspace iteration. They are the
// zeros of Bessel functions.
#include <Eigen/Eigenvalues>
#include <array>
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>

namespace cs = cutspline;

int main() {
  const auto space = cs::uniform_space<2, 4>({{-1.1, -1.1}, {1.1, 1.1}}, {24, 24});
  const auto drum = cs::immerse(space, cs::ball<2>({0, 0}, 1.0));
  const auto stiffness =
      cs::assemble(drum, cs::diffusion<2>() + cs::nitsche<2>(cs::immersed_boundary));
  const auto mass = cs::assemble(drum, cs::mass<2>());
  cs::Solver<2> solver(stiffness, cs::Constraints<2>(drum));

  Eigen::MatrixXd modes = Eigen::MatrixXd::Random(mass.rows(), 12);
  Eigen::VectorXd squares;
  for (int iteration = 0; iteration < 20; ++iteration) {
    for (auto mode : modes.colwise()) mode = solver.solve(mass * mode).coefficients();
    const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> small(
        modes.transpose() * (stiffness * modes), modes.transpose() * (mass * modes));
    modes *= small.eigenvectors();
    squares = small.eigenvalues();
  }

  const std::array bessel_zeros{2.4048255577, 3.8317059702, 3.8317059702,
                                5.1356223018, 5.1356223018, 5.5200781103};
  for (int k = 0; k < 6; ++k) {
    std::printf("frequency %d = %.10f, exactly %.10f\n", k, std::sqrt(squares[k]), bessel_zeros[k]);
  }
}
