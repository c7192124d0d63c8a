#include "support/library.hpp"

namespace {

/// Row by row, so that small functions cannot hide.
template <int Dim, int Components>
void check_compact(Random& random, const cs::Domain<Dim>& domain,
                   const cs::Form<Dim, Components>& form) {
  const cs::SparseMatrix<> matrix = cs::assemble(domain, form);
  const Eigen::VectorXd roots =
      cs::assemble(domain, cs::diffusion<Dim, Components>() + cs::mass<Dim, Components>())
          .diagonal()
          .cwiseSqrt();
  const Eigen::VectorXd x = random_vector(random, matrix.rows()).cwiseQuotient(roots);
  const Eigen::VectorXd difference = cs::assemble_compact(domain, form) * x - matrix * x;
  CHECK(difference.cwiseQuotient(roots).cwiseAbs().maxCoeff() < 1e-10);
}

template <int Dim>
void check_random_domains(int trials, int most_cells, int most_degree) {
  Random random(50 + Dim);
  const auto varying = [](const cs::Point<Dim>& x) { return 2 + std::sin(x.prod()); };
  for (int trial = 0; trial < trials; ++trial) {
    const auto [domain, description] = random_domain<Dim>(random, most_cells, most_degree);
    CAPTURE(description);
    check_compact(random, domain, cs::elasticity<Dim>({.young = 1, .poisson = 0.3}));
    check_compact(random, domain, cs::diffusion<Dim>(varying));
    // Too weak to show in a test of symmetry for conjugate gradients, yet not to be dropped.
    check_compact(
        random, domain,
        cs::diffusion<Dim>() + cs::advection<Dim>(cs::Vector<Dim>::Constant(1e-7).eval()));
  }
}

}  // namespace

TEST_CASE("the compact matrix equals the sparse one, symmetric or not", "[assembly]") {
  check_random_domains<2>(12, 8, 4);
  check_random_domains<3>(2, 3, 2);
}

TEST_CASE("a stiff component does not hide that a soft one is unsymmetric", "[assembly]") {
  using Coupling = Eigen::Matrix<double, 2, 4>;
  const Eigen::Matrix4d stiffness = Eigen::Vector4d(1e11, 1e11, 1e-9, 1e-9).asDiagonal();
  const Coupling drift{{0, 0, 0, 0}, {0, 0, 1e-12, 0}};
  const auto form =
      cs::second_order<2, 2>({.gradient_gradient = stiffness, .value_gradient = drift});
  const auto domain = notched_box<2>(2, 8);
  Random random(53);
  const Eigen::VectorXd x = random_vector(random, 2 * domain.function_count());
  const Eigen::VectorXd exact = cs::assemble(domain, form) * x;
  const Eigen::VectorXd found = cs::assemble_compact(domain, form) * x;
  const auto soft = Eigen::seq(1, x.size() - 1, 2);
  CHECK((found(soft) - exact(soft)).norm() < 1e-12 * exact(soft).norm());
}
