// The paper's two benchmarks on several MPI ranks. docs/distributed.md is the manual.

#include <array>
#include <cmath>
#include <cutspline/interop/petsc.hpp>
#include <optional>
#include <string>
#include <utility>

#include "distributed/launch.hpp"
#include "distributed/plan.hpp"
#include "support/benchmark_report.hpp"

namespace {

namespace cs = cutspline;
namespace petsc = cs::petsc;
using paper::Json;

struct Settings : paper::Case {
  double tolerance = cs::SolverOptions{}.tolerance;
  std::string pvtu;
  int planned_ranks = 0;
};

/// Seconds since the last call, once the slowest rank has arrived.
double lap(double& since) {
  MPI_Barrier(PETSC_COMM_WORLD);
  const double now = MPI_Wtime();
  return now - std::exchange(since, now);
}

template <int Dim>
cs::Domain<Dim> immerse(const Settings& settings, const paper::Problem<Dim>& problem) {
  std::optional<cs::Domain<Dim>> domain;
  petsc::collectively(PETSC_COMM_WORLD, [&] {
    const cs::Space<Dim> space = problem.space(settings.degree, settings.elements);
    double functions = 1;
    for (int d = 0; d < Dim; ++d) functions *= static_cast<double>(space.basis(d).size());
    cs::require_memory(60 * functions, "each rank's index of the grid");
    domain.emplace(cs::immerse(space, problem.shape()));
  });
  return domain.value();  // NOLINT(bugprone-unchecked-optional-access): or all ranks have thrown
}

/// The trace and the Frobenius norm. PETSc's own plain sums lose digits on a large matrix.
std::pair<double, double> trace_and_norm(Mat matrix) {
  PetscInt row = 0;
  PetscInt end = 0;
  PetscCallAbort(PETSC_COMM_WORLD, MatGetOwnershipRange(matrix, &row, &end));
  std::array<long double, 2> sums{};
  for (; row < end; ++row) {
    double diagonal = 0;
    PetscInt length = 0;
    const double* values = nullptr;
    PetscCallAbort(PETSC_COMM_WORLD, MatGetValues(matrix, 1, &row, 1, &row, &diagonal));
    PetscCallAbort(PETSC_COMM_WORLD, MatGetRow(matrix, row, &length, nullptr, &values));
    sums[0] += diagonal;
    sums[1] += Eigen::Map<const Eigen::VectorXd>(values, length).squaredNorm();
    PetscCallAbort(PETSC_COMM_WORLD, MatRestoreRow(matrix, row, &length, nullptr, &values));
  }
  MPI_Allreduce(MPI_IN_PLACE, sums.data(), 2, MPI_LONG_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  return {static_cast<double>(sums[0]), std::sqrt(static_cast<double>(sums[1]))};
}

/// The matrix in the plain B-spline basis, which is what the serial driver reports on.
template <int Dim>
Json report_on_matrix(const Settings& settings, const cs::Domain<Dim>& domain,
                      const cs::Form<Dim, Dim>& form, double& clock) {
  const auto plain = petsc::Constraints<Dim, Dim>::none(PETSC_COMM_WORLD, domain);
  const petsc::System system = petsc::assemble(plain, form);
  const double seconds = lap(clock);
  Json report = paper::start_report(settings, domain, system.statistics);
  report["assembly"] = "row-global";
  report["seconds"] = paper::seconds_of(seconds, system.timings);

  MatInfo info;
  PetscCallAbort(PETSC_COMM_WORLD, MatGetInfo(system.matrix, MAT_GLOBAL_SUM, &info));
  const auto [trace, norm] = trace_and_norm(system.matrix);
  report["nonzeros"] = static_cast<cs::Index>(info.nz_used);
  report["trace"] = trace;
  report["frobenius"] = norm;
  return report;
}

template <int Dim>
void run(const Settings& settings, const paper::Problem<Dim>& problem, int rank) {
  const auto print = [&](const Json& report) {
    if (rank == 0) paper::print_report(report, settings.json || settings.planned_ranks > 0);
    std::fflush(stdout);
  };
  double clock = 0;
  lap(clock);
  const cs::Domain<Dim> domain = immerse(settings, problem);
  if (settings.planned_ranks > 0) {
    return print(paper::plan_for(settings.planned_ranks, domain, problem.dirichlet()));
  }
  const cs::Form<Dim, Dim> form = problem.form();
  Json report = report_on_matrix(settings, domain, form, clock);

  lap(clock);
  const petsc::Constraints<Dim, Dim> constraints(PETSC_COMM_WORLD, domain, problem.dirichlet());
  report["seconds"]["extension"] = lap(clock);
  report["unknowns"] = constraints.unknown_count();
  if (!settings.solves()) return print(report);

  const auto u = petsc::solve(constraints, petsc::assemble(constraints, form), settings.tolerance);
  report["seconds"]["solve"] = lap(clock);
  report["iterations"] = u.report().iterations;
  report["residual"] = u.report().residual;
  if (rank == 0) paper::warn_of(u.report());
  for (const auto& [name, error] : problem.errors(petsc::integrate(u, problem.error_integrand()))) {
    report["errors"][name] = error;
  }
  print(report);
  if (!settings.pvtu.empty()) petsc::write_pvtu(settings.pvtu, u, problem.pictures(u));
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  CLI::App app("Solves elasticity_benchmark's problems with PETSc. Start it with mpiexec.");
  settings.add_flags(app);
  app.add_option("--tolerance", settings.tolerance, "The solver's relative residual")
      ->check(CLI::Range(1e-16, 0.1));
  auto* pvtu = app.add_option("--vtu,--pvtu", settings.pvtu,
                              "Write the solution to this .pvtu file and a piece for each rank");
  app.add_option("--plan", settings.planned_ranks,
                 "Only compute how so many ranks would share the work")
      ->check(CLI::Range(1, 1 << 20))
      ->default_str("")
      ->excludes(pvtu);
  app.footer("Options with one dash, such as -ksp_monitor or -pc_type hypre, go to PETSc.");

  return launch::run(app, argc, argv, [&](int rank) {
    petsc::collectively(PETSC_COMM_WORLD, [&] {
      if (pvtu->count() == 0) return;
      if (!settings.solves()) throw cs::InvalidArgument("--vtu needs a run that solves");
      petsc::check_pvtu_writable(settings.pvtu);
    });
    settings.with_problem([&](const auto& problem) { run(settings, problem, rank); });
  });
}
