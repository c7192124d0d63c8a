// From a CAD file to displacements and stresses, with no meshing. See docs/analyze-part.md.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "part/results.hpp"
#include "part/specks.hpp"
#include "part/table.hpp"
#include "support/driver.hpp"

namespace {

namespace cs = cutspline;
using part::Json;
using part::text;

/// Far below the error of any grid that fits in memory, and a third cheaper than the default. With
/// an accuracy, it stays far below that.
double quadrature_tolerance(double accuracy) {
  return accuracy > 0 ? std::clamp(1e-4 * accuracy, 1e-12, 1e-6) : 1e-8;
}

/// The error in the energy goes with the square of this residual.
constexpr double solver_tolerance = 1e-8;

/// The exit status of a run that has results, but not the accuracy that was asked for.
constexpr int accuracy_missed = 3;

class Analysis {
 public:
  explicit Analysis(const part::Settings& settings)
      : settings_(settings), material_{.young = settings.young, .poisson = settings.poisson} {
    static_cast<void>(cs::elasticity<3>(material_));  // refuses a bad material before any work
    std::set<std::string> files;
    for (const part::Loading& loading : settings.loadings()) {
      in_case(loading.name, [&] { cases_.emplace_back(loading, settings); });
      if (loading.vtu.empty()) continue;
      cs::check_writable(loading.vtu);
      if (!files.insert(loading.vtu).second)
        part::fail("two cases would both be written to '", loading.vtu, "'");
    }
  }

  Json run() {
    const auto start = std::chrono::steady_clock::now();
    part::Selections selections = immerse(read());
    if (settings_.drop_specks) drop_specks(selections);
    const cs::Domain<3>& domain = selections.domain;
    report_["copies"] = domain.copy_count();
    // The plan makes the rules that it needs, unless it may have to refuse the grid first.
    const bool is_small = domain.function_count() < 20'000;
    if (is_small) integrate(domain);
    estimate_memory(domain);
    if (!is_small) integrate(domain);
    const std::vector<part::Problem> problems = set_up(selections);
    for (std::size_t k = 0; k < cases_.size(); ++k) {
      Json own;
      in_case(cases_[k].name, [&] {
        const part::Steps steps = solve(selections, k, problems[k], own);
        note_solution(k, steps.back(), own);
        evaluate(k, problems[k], steps, own);
      });
      if (settings_.cases.empty()) {
        report_.update(own);
      } else {
        report_["cases"].push_back({{"name", cases_[k].name}});
        report_["cases"].back().update(own);
      }
    }

    seconds_["total"] =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    report_["seconds"] = seconds_;
    report_["warnings"] = warnings_.all;
    return report_;
  }

  [[nodiscard]] int status() const { return status_; }

 private:
  /// Shows a step's name while it runs, and notes its time.
  class Timed : public driver::Step {
   public:
    Timed(Analysis& analysis, const char* name) : Step(name), record_(analysis.seconds_[name]) {}
    ~Timed() { record_ += seconds(); }

   private:
    double& record_;
  };

  static std::string prefix(const std::string& case_name) {
    return case_name.empty() ? "" : text("in case \"", case_name, "\": ");
  }

  /// Names the case in any error.
  static void in_case(const std::string& name, const std::function<void()>& work) {
    try {
      work();
    } catch (const cs::InvalidArgument& error) {
      part::fail(prefix(name), error.what());
    }
  }

  part::Body read() {
    const Timed timed(*this, "reading");
    return part::read_body(settings_, warnings_);
  }

  part::Selections immerse(const part::Body& body) {
    const Timed timed(*this, "cutting");
    const auto [box, cells] = part::choose_grid(settings_, body);
    report_["degree"] = settings_.chosen_degree();
    report_["elements"] = cells;
    for (int d = 0; d < 3; ++d) {
      report_["cell_size"][d] = (box.upper[d] - box.lower[d]) / static_cast<double>(cells[d]);
    }
    return {cs::immerse(cs::uniform_space<3>(box, cells, settings_.chosen_degree()), body.geometry,
                        {.tolerance = quadrature_tolerance(settings_.accuracy)}),
            body.box, warnings_};
  }

  void drop_specks(part::Selections& selections) {
    const Timed timed(*this, "selecting");
    const cs::AttachedPart<3> attached = part::attached_to_supports(selections, cases_);
    report_["dropped_pieces"] = attached.dropped.size();
    if (attached.dropped.empty()) return;
    warnings_.add("--drop-specks left out " + part::describe(attached.dropped));
    selections = selections.on_rest(attached.domain, warnings_);
  }

  void estimate_memory(const cs::Domain<3>& domain) {
    const double total = [&] {
      const Timed timed(*this, "planning");
      return cs::estimate_memory(domain, 3);
    }();
    report_["memory_estimate"] = std::llround(total);
    std::fprintf(stderr, "up to %td unknowns: about %.2g GiB of memory\n",
                 3 * domain.function_count(), total / (1 << 30));
    // The estimate may be a quarter too high.
    cs::require_memory(0.75 * total, "at the least, this grid");
    if (const double available = cs::available_memory(); total > available) {
      warnings_.add(
          text("only ", std::round(100 * available / (1 << 30)) / 100, " GiB are available"));
    }
  }

  void integrate(const cs::Domain<3>& domain) {
    const Timed timed(*this, "cutting");
    cs::prepare_estimate(domain, cs::elasticity<3>(material_));
    check_rules(domain);
    report_["volume"] = cs::material_volume(domain);
  }

  void check_rules(const cs::Domain<3>& domain) {
    if (const cs::AccuracyReport<3> accuracy = domain.accuracy(); !accuracy.cells.empty()) {
      warnings_.add(text("quadrature missed its tolerance in ", accuracy.cells.size(),
                         " cell(s), one at ", part::triple_text(accuracy.cells[0].lower),
                         ": the volume may be off by ", accuracy.volume_error));
    }
    if (const std::vector<cs::Point<3>> pinches = domain.joined_pinches(); !pinches.empty()) {
      warnings_.add(text("a wall thins to nothing along a line through ",
                         part::triple_text(pinches[0]),
                         ", but counts as joined there: model it with a gap or a thickness"));
    }
  }

  std::vector<part::Problem> set_up(part::Selections& selections) {
    const Timed timed(*this, "selecting");
    const cs::Domain<3>& domain = selections.domain;
    std::vector<part::Problem> problems;
    for (const part::LoadCase& loads : cases_) {
      in_case(loads.name, [&] {
        problems.push_back(loads.problem_on(selections, material_));
        cs::check_sliding(domain, problems.back().form);
      });
    }
    return problems;
  }

  /// Keeps the solver of the last case if this one has the same supports.
  cs::Solver<3, 3>& solver_for(const cs::Domain<3>& domain, std::size_t k,
                               const part::Problem& problem) {
    if (solver_ && cases_[k].supports() == cases_[k - 1].supports()) return *solver_;
    solver_.reset();
    const cs::LinearOperator matrix = [&] {
      const Timed timed(*this, "assembling");
      return cs::assemble_compact(domain, problem.form);
    }();
    const Timed timed(*this, "solving");
    const auto show = [this](int iteration, double residual) {
      solving_->show(
          text("iteration ", iteration, ", residual 1e", std::lround(std::log10(residual))));
    };
    const cs::Constraints<3, 3> constraints(domain);
    report_["unknowns"] = constraints.unknown_count();
    return solver_.emplace(matrix, constraints,
                           cs::SolverOptions{.tolerance = solver_tolerance, .progress = show});
  }

  part::Steps solve_once(const cs::Domain<3>& domain, std::size_t k, const part::Problem& problem) {
    cs::Solver<3, 3>& solver = solver_for(domain, k, problem);
    solving_.emplace(*this, "solving");
    const cs::Solution<3, 3> u = solver.solve(cs::assemble_load(domain, problem.form));
    solving_.reset();
    if (k + 1 == cases_.size() || cases_[k + 1].supports() != cases_[k].supports()) solver_.reset();
    const Timed timed(*this, "estimating");
    return {{u, cs::estimate_error(problem.form, u), report_["unknowns"], 0}};
  }

  part::Steps refine(const cs::Domain<3>& domain, std::size_t k, const part::Problem& problem,
                     Json& report) {
    const Timed timed(*this, "refining");
    const auto show = [&](const part::Steps& steps) {
      const cs::AdaptiveStep<3, 3>& step = steps.back();
      report["steps"].push_back({{"unknowns", step.unknowns},
                                 {"levels", step.u.domain().level_count()},
                                 {"strain_energy", step.estimate.energy},
                                 {"estimated_error", step.estimate.relative},
                                 {"iterations", step.u.report().iterations},
                                 {"seconds", step.seconds}});
      part::show_line(text(prefix(cases_[k].name), "step ", steps.size(), ": ", step.unknowns,
                           " unknowns, strain energy ", part::number_text(step.estimate.energy),
                           ", estimated error ", part::percent_text(step.estimate.relative)));
    };
    cs::AdaptiveSolution<3, 3> result =
        cs::solve_adaptively(domain, problem.form,
                             {.tolerance = settings_.accuracy,
                              .max_steps = settings_.max_steps,
                              .solver = {.tolerance = solver_tolerance},
                              .progress = show,
                              .also_refine = [&](const part::Steps& steps) {
                                return cs::unresolved_peak(material_, steps);
                              }});
    const cs::Domain<3>& finest = result.last().u.domain();
    check_rules(finest);
    report_["unknowns"] = report["unknowns"] = result.last().unknowns;
    report_["copies"] = report["copies"] = finest.copy_count();
    report["levels"] = finest.level_count();
    report["accuracy_reached"] = result.reached;
    if (!result.reached) {
      status_ = accuracy_missed;
      warnings_.add(
          text(prefix(cases_[k].name), "the accuracy of ", part::percent_text(settings_.accuracy),
               " was NOT reached: the results have an estimated error of ",
               part::percent_text(result.last().estimate.relative), ". ", result.obstacle));
    }
    return std::move(result.steps);
  }

  part::Steps solve(part::Selections& selections, std::size_t k, const part::Problem& problem,
                    Json& report) {
    try {
      return settings_.accuracy > 0 ? refine(selections.domain, k, problem, report)
                                    : solve_once(selections.domain, k, problem);
    } catch (const cs::InvalidArgument& error) {
      solving_.reset();
      solver_.reset();
      part::fail(error.what(), part::advice_on_specks(selections, cases_, material_));
    }
  }

  void note_solution(std::size_t k, const cs::AdaptiveStep<3, 3>& step, Json& report) {
    const cs::Solution<3, 3>& u = step.u;
    report["iterations"] = u.report().iterations;
    report["preconditioner"] = cs::name_of(u.report().preconditioner);
    report["loose_pieces"] = u.loose_pieces().size();
    if (!u.loose_pieces().empty()) {
      const cs::Box<3>& first = u.loose_pieces()[0];
      warnings_.add(text(u.loose_pieces().size(),
                         " loose piece(s) without a load were held still, one between ",
                         part::triple_text(first.lower), " and ", part::triple_text(first.upper)));
    }
    if (step.estimate.relative <= 0.05) return;
    warnings_.add(text(prefix(cases_[k].name), "the strain energy is off by an estimated ",
                       part::percent_text(step.estimate.relative),
                       settings_.accuracy > 0 ? "" : ": --accuracy 0.01 refines where that pays"));
  }

  void evaluate(std::size_t k, const part::Problem& problem, const part::Steps& steps,
                Json& report) {
    const part::Results results(cases_[k], problem, material_, steps);
    {
      const Timed timed(*this, "evaluating");
      if (k == 0 || settings_.accuracy > 0)
        sample_points_ = cs::sample_points(steps.back().u.domain());
      results.add_to(report, sample_points_);
    }
    if (cases_[k].vtu.empty()) return;
    const Timed timed(*this, "writing");
    results.write_picture(settings_.drawing);
    report["vtu"] = cases_[k].vtu;
  }

  const part::Settings& settings_;
  cs::IsotropicMaterial<3> material_;
  std::vector<part::LoadCase> cases_;
  part::Warnings warnings_;
  Json report_;
  int status_ = 0;
  std::map<std::string, double> seconds_;
  std::optional<Timed> solving_;
  std::optional<cs::Solver<3, 3>> solver_;
  std::vector<cs::Point<3>> sample_points_;
};

}  // namespace

int main(int argc, char** argv) {
  part::Settings settings;
  CLI::App app("Linear elastic analysis of a part from an STL file or from level sets.");
  settings.add_flags(app);
  int status = 0;
  const auto work = [&] {
    if (settings.stl.empty() && settings.level_sets.empty()) {
      part::fail("no part is given: use --stl FILE, or --level-set with --box (see --help)");
    }
    if (app.count("--vtu") > 0) cs::check_writable(settings.common.vtu);
    Analysis analysis(settings);
    const Json report = analysis.run();
    status = analysis.status();
    if (!settings.json) return part::print_table(report);
    std::puts(report.dump(-1, ' ', false, Json::error_handler_t::replace).c_str());
  };
  return driver::run(app, argc, argv, work, status);
}
