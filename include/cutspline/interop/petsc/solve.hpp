#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/interop/petsc/field.hpp"
#include "cutspline/interop/petsc/multigrid.hpp"
#include "cutspline/interop/petsc/supports.hpp"
#include "cutspline/interop/petsc/system.hpp"
#include "cutspline/linear/iteration.hpp"
#include "cutspline/solve/solution.hpp"

namespace cutspline {
namespace detail::distributed {

/// Entries of PETSc's options database that the user has not set. They last as long as this object.
class DefaultOptions {
 public:
  DefaultOptions() = default;
  DefaultOptions(const DefaultOptions&) = delete;
  DefaultOptions& operator=(const DefaultOptions&) = delete;
  ~DefaultOptions() {
    for (const char* name : names_) static_cast<void>(PetscOptionsClearValue(nullptr, name));
  }

  /// Returns false if the user has set it.
  bool set(const char* name, const char* value) {
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name, &given));
    if (given == PETSC_TRUE) return false;
    names_.push_back(name);
    check(PetscOptionsSetValue(nullptr, name, value));
    return true;
  }

 private:
  std::vector<const char*> names_;
};

inline void choose_solver(DefaultOptions& defaults, bool symmetric) {
  if (defaults.set("-ksp_type", symmetric ? "cg" : "gmres")) {
    defaults.set("-ksp_norm_type", "unpreconditioned");
    defaults.set("-ksp_gmres_restart", "100");
  }
}

[[nodiscard]] inline double scaled_norm(Vec vector, Vec scales) {
  Owned<Vec> scaled;
  check(VecDuplicate(vector, scaled.out()));
  check(VecPointwiseMult(scaled, vector, scales));
  return norm_of(scaled);
}

/// PETSc's norm lets stiff rows, as from Nitsche's terms, hide the others. So the solver is run
/// again on what is left, until the scaled residual meets its tolerance or rounding stops it.
inline void iterate(KSP solver, const petsc::System& system, Vec scales, Vec x,
                    SolverReport& report) {
  double tolerance = 0;
  check(KSPGetTolerances(solver, &tolerance, nullptr, nullptr, nullptr));
  const double size = scaled_norm(system.load, scales);
  const Owned<Vec> rest = vector_for(system.matrix);
  const Owned<Vec> step = vector_for(system.matrix);
  check(VecCopy(system.load, rest));
  const auto at_floor = [&] {
    check(VecPointwiseDivide(step, x, scales));
    double work = 0;
    double whole = 0;
    check(VecDot(rest, x, &work));
    check(VecDot(system.load, x, &whole));
    return is_rounding(report.residual * size, norm_of(step), size, work / whole);
  };
  KSPConvergedReason reason{};
  bool is_tight = true;  // whether this run is asked for the whole tolerance
  for (double before = 1;; before = report.residual) {
    PetscInt iterations = 0;
    check(VecSet(step, 0));
    check(KSPSolve(solver, rest, step));
    check(KSPGetConvergedReason(solver, &reason));
    check(KSPGetIterationNumber(solver, &iterations));
    check(VecAXPY(x, 1, step));
    check(MatResidual(system.matrix, system.load, x, rest));
    report.iterations += static_cast<int>(iterations);
    report.residual = scaled_norm(rest, scales) / size;
    if (report.residual <= tolerance) return;
    const bool gains = report.residual < 0.7 * before;
    if (reason != KSP_CONVERGED_RTOL || (!gains && (is_tight || at_floor()))) break;
    is_tight = !gains;
    PetscInt most = 0;
    double absolute = 0;
    double divergence = 0;
    check(KSPGetTolerances(solver, nullptr, &absolute, &divergence, &most));
    check(KSPSetTolerances(
        solver,
        is_tight ? tolerance : std::max(tolerance, std::min(tolerance / report.residual / 2, 0.01)),
        absolute, divergence, most));
  }
  // The user may have asked for an absolute tolerance, or for a fixed number of steps.
  if (reason > 0 && reason != KSP_CONVERGED_RTOL && report.residual <= 1e-6) return;
  if (reason > 0 && at_floor()) return;
  fail<NotConverged>("the solver did not converge (", KSPConvergedReasons[reason],
                     "): the true relative residual is ", report.residual, " after ",
                     report.iterations, " iterations, and the tolerance is ", tolerance,
                     ". Check that the problem is well posed, or choose another solver");
}

[[nodiscard]] inline SolverReport run_solver(const Layout& layout, const petsc::System& system,
                                             double tolerance, Vec x) {
  if (!(tolerance > 0 && tolerance < 1)) {
    fail("the solver's tolerance is ", tolerance, ": it must lie between 0 and 1");
  }
  PetscBool known = PETSC_FALSE;
  PetscBool symmetric = PETSC_FALSE;
  check(MatIsSymmetricKnown(system.matrix, &known, &symmetric));
  SolverReport report{.symmetric = known == PETSC_TRUE && symmetric == PETSC_TRUE};
  if (norm_of(system.load) == 0) return report;
  const Owned<Vec> scales = scales_of(system.matrix);

  DefaultOptions defaults;
  choose_solver(defaults, report.symmetric);
  std::optional<Multigrid> multigrid;
  Owned<KSP> solver;
  check(KSPCreate(layout.comm, solver.out()));
  check(KSPSetOperators(solver, system.matrix, system.matrix));
  check(KSPSetTolerances(solver, tolerance, 0, PETSC_DEFAULT, SolverOptions{}.max_iterations));
  if (defaults.set("-pc_type", PCMG)) {
    PC pc = nullptr;
    check(KSPGetPC(solver, &pc));
    multigrid.emplace(layout, system.matrix, report.symmetric, pc);
    report.preconditioner = PreconditionerKind::multigrid;
  }
  check(KSPSetFromOptions(solver));
  iterate(solver, system, scales, x, report);
  return report;
}

/// Ranks tell each other what their own rules have shown. A cell may be integrated on several.
template <int Dim>
[[nodiscard]] Index count_inaccurate_cells(MPI_Comm comm, const petsc::System& system,
                                           const Domain<Dim>& domain) {
  const Origin origin = origin_in<Mat>(system.matrix);
  const auto* assembled = static_cast<const DomainData<Dim>*>(origin.data);
  const List<Index> own = (assembled != nullptr ? *assembled : data_of(domain)).inaccurate_cells();
  std::vector<Index> all = gather_all(comm, std::vector(own.begin(), own.end()));
  std::ranges::sort(all);
  return std::unique(all.begin(), all.end()) - all.begin();
}

}  // namespace detail::distributed

namespace petsc {

/// A `petsc::Field` with the solver's report.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Solution : public Solved<Field<Dim, Components>, Dim> {
 public:
  /// `solve` makes these.
  Solution(const Constraints<Dim, Components>& constraints, Vec unknowns, SolverReport report,
           std::vector<Box<Dim>> loose = {})
      : Solved<Field<Dim, Components>, Dim>({constraints, unknowns}, report, std::move(loose)) {}
};

/// Solves a system by conjugate gradients, or GMRES if it is not symmetric, with geometric
/// multigrid. PETSc's options, such as -pc_type and -ksp_rtol, override that and `tolerance`.
/// Throws `InvalidArgument` if a piece of material is not held, as `cutspline::Solver` does, and
/// `NotConverged`. To hold loose pieces still it works on a copy of the matrix.
template <int Dim, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Solution<Dim, Components> solve(const Constraints<Dim, Components>& constraints,
                                              const System& system,
                                              double tolerance = SolverOptions{}.tolerance) {
  namespace distributed = detail::distributed;
  const distributed::Layout& layout = detail::data_of(constraints);
  distributed::check_origin_of<Mat>(layout.comm, "the matrix", system.matrix, constraints.domain());
  distributed::check_origin_of<Vec>(layout.comm, "the load", system.load, constraints.domain());
  const detail::LoosePieces loose =
      distributed::check_supports(detail::data_of(constraints.domain()), layout, system);
  const bool pins = !loose.pinned_rows.empty();
  const System pinned =
      pins ? distributed::with_zeros(layout, system, loose.pinned_rows) : System{};
  const Owned<Vec> unknowns = distributed::vector_for(system.matrix);
  SolverReport report =
      distributed::run_solver(layout, pins ? pinned : system, tolerance, unknowns);
  report.inaccurate_cells =
      distributed::count_inaccurate_cells(layout.comm, system, constraints.domain());
  return {constraints, unknowns, report, loose.boxes<Dim>()};
}

}  // namespace petsc
}  // namespace cutspline
