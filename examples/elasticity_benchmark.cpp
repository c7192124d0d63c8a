// The paper's two benchmarks, with any assembly policy: counts, errors and the time of each phase.

#include <cmath>
#include <cutspline/cutspline.hpp>
#include <span>
#include <string>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "support/benchmark_report.hpp"
#include "support/driver.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace {

namespace cs = cutspline;
using paper::Json;

struct Settings : paper::Case {
  std::string assembly = "row-global";
  std::string layout = "spread";
  int box_width = 3;
  int threads = 0;
  bool matrix_free = false;
  double tolerance = cs::SolverOptions{}.tolerance;
  std::string vtu;
  std::string matrix;
};

template <class Use>
auto with_policy(const Settings& settings, Use&& use) {
  if (settings.assembly == "gauss") return use(cs::GaussAssembly{});
  if (settings.assembly == "element") return use(cs::ElementAssembly{});
  if (settings.assembly == "row-gauss") return use(cs::RowGaussAssembly{});
  const cs::PointLayout layout = settings.layout == "halves"  ? cs::PointLayout::halves
                                 : settings.layout == "outer" ? cs::PointLayout::outer
                                                              : cs::PointLayout::spread;
  if (settings.assembly == "row-individual") return use(cs::RowIndividualAssembly{layout});
  return use(cs::RowGlobalAssembly{settings.box_width, layout});
}

/// Refuses a hopeless size before the grid is built. The hole takes less than half of the box.
template <int Dim>
void check_size(const Settings& settings, const cs::Space<Dim>& space) {
  double rows = 0.5 * Dim;
  double row_length = Dim;
  for (int axis = 0; axis < Dim; ++axis) {
    rows *= static_cast<double>(space.basis(axis).size());
    row_length *= settings.degree + 1;
  }
  if (settings.matrix_free) return cs::require_memory(300 * rows, "the solver");
  cs::require_memory(12 * rows * row_length, "at the least, the matrix");
}

struct Norms {
  // Plain sums over a million rows would lose the twelfth digit.
  long double trace = 0;
  long double squares = 0;

  template <class Integer>
  void add_row(cs::Index row, std::span<const Integer> columns, std::span<const double> values) {
    const Eigen::Map<const Eigen::VectorXd> entries(values.data(), std::ssize(values));
    trace += values[std::ranges::lower_bound(columns, row) - columns.begin()];
    squares += entries.squaredNorm();
  }
};

template <int Dim, class Matrix>
void solve(const Settings& settings, const paper::Problem<Dim>& problem,
           const cs::Domain<Dim>& domain, const Matrix& matrix, Json& report) {
  const auto constraints = [&] {
    const driver::Step step("extending");
    cs::Constraints<Dim, Dim> result(domain, problem.dirichlet());
    report["seconds"]["extension"] = step.seconds();
    return result;
  }();
  report["unknowns"] = constraints.unknown_count();
  if (!settings.solves()) {
    if (!settings.vtu.empty()) cs::write_vtu(settings.vtu, domain);
    return;
  }

  const auto u = [&] {
    driver::Step step("solving");
    const auto show = [&](int iteration, double residual) {
      step.show(driver::text("iteration ", iteration, ", residual 1e",
                             std::lround(std::log10(residual))));
    };
    cs::Solver<Dim, Dim> solver(matrix, constraints,
                                {.tolerance = settings.tolerance, .progress = show});
    auto result = solver.solve(cs::assemble_load(domain, problem.form()));
    report["seconds"]["solve"] = step.seconds();
    return result;
  }();
  report["iterations"] = u.report().iterations;
  report["residual"] = u.report().residual;
  paper::warn_of(u.report());

  const driver::Step step("evaluating");
  for (const auto& [name, error] : problem.errors(cs::integrate(u, problem.error_integrand()))) {
    report["errors"][name] = error;
  }
  if (!settings.vtu.empty()) cs::write_vtu(settings.vtu, domain, problem.pictures(u));
}

template <int Dim>
void run(const Settings& settings, const paper::Problem<Dim>& problem) {
  const cs::Space<Dim> space = problem.space(settings.degree, settings.elements);
  check_size(settings, space);
  const auto form = problem.form();

  std::optional<driver::Step> step(std::in_place, "assembling");
  const auto domain = cs::immerse(space, problem.shape());
  auto assembler =
      with_policy(settings, [&](auto policy) { return cs::Assembler<Dim>(domain, policy); });
  Json report;
  Norms norms;
  std::vector<std::string> failures;  // none of which may cost what is done
  const auto finish = [&](const auto& matrix, const auto& add_rows) {
    const double seconds = step->seconds();
    report = paper::start_report(settings, domain, assembler.statistics());
    report["assembly"] = settings.assembly;
    report["seconds"] = paper::seconds_of(seconds, assembler.timings());
    step.emplace("summing the entries");
    add_rows();
    step.reset();
    report["nonzeros"] = assembler.nonzeros(Dim);
    report["trace"] = static_cast<double>(norms.trace);
    report["frobenius"] = std::sqrt(static_cast<double>(norms.squares));
    failures.push_back(
        driver::failure_of([&] { solve(settings, problem, domain, matrix, report); }));
  };

  if (settings.matrix_free) {
    finish(
        with_policy(settings, [&](auto policy) { return cs::matrix_free(domain, form, policy); }),
        [&] {
          assembler.for_each_row(form, [&](cs::Index row, auto columns, auto values) {
            norms.add_row(row, columns, values);
          });
        });
  } else {
    const cs::SparseMatrix<> matrix = assembler.assemble(form);
    finish(matrix, [&] {
      for (cs::Index row = 0; row < matrix.rows(); ++row) {
        const int start = matrix.outerIndexPtr()[row];
        const std::size_t length = matrix.outerIndexPtr()[row + 1] - start;
        norms.add_row<int>(row, {matrix.innerIndexPtr() + start, length},
                           {matrix.valuePtr() + start, length});
      }
      if (!settings.matrix.empty())
        failures.push_back(
            driver::failure_of([&] { cs::write_matrix_market(settings.matrix, matrix); }));
    });
  }
  paper::print_report(report, settings.json);
  std::erase(failures, "");
  if (!failures.empty())
    driver::fail(failures[0], failures.size() > 1 ? ", and " + failures[1] : "");
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  CLI::App app(
      "Solves the hole in a plate or the spherical cavity, and compares with the exact solution.");
  settings.add_flags(app);
  app.add_option("--assembly", settings.assembly, "The assembly policy")
      ->check(CLI::IsMember({"gauss", "element", "row-gauss", "row-individual", "row-global"}));
  app.add_option("--layout", settings.layout, "The points of row-individual and row-global")
      ->check(CLI::IsMember({"spread", "outer", "halves"}));
  app.add_option("--box-width", settings.box_width, "Cells per box of row-global's partition")
      ->check(CLI::Range(1, 1000000));
  app.add_option("--threads", settings.threads, "Threads")
      ->check(CLI::Range(1, 1024))
      ->default_str("all");
  app.add_option("--tolerance", settings.tolerance, "The solver's relative residual")
      ->check(CLI::Range(1e-16, 0.1));
  auto* vtu = app.add_option("--vtu", settings.vtu, "Write the solution to this VTU file");
  auto* matrix = app.add_option("--matrix", settings.matrix,
                                "Write the unconstrained stiffness to this Matrix Market file");
  app.add_flag("--matrix-free", settings.matrix_free, "Solve without storing the matrix")
      ->excludes(matrix);

  return driver::run(app, argc, argv, [&] {
    driver::Files files;
    if (matrix->count() > 0) files.write(settings.matrix, "--matrix");
    if (vtu->count() > 0) files.write(settings.vtu, "--vtu");
#ifdef _OPENMP
    if (settings.threads > 0) omp_set_num_threads(settings.threads);
#else
    if (settings.threads > 1) throw cs::InvalidArgument("--threads needs a build with OpenMP");
#endif
    settings.with_problem([&](const auto& problem) { run(settings, problem); });
  });
}
