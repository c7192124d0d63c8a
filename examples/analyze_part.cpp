// From a CAD file to displacements and stresses, with no meshing. See docs/analyze-part.md.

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

/// Far below the error of any grid that fits in memory, and a third cheaper than the default.
constexpr double quadrature_tolerance = 1e-8;

/// The same holds for this residual.
constexpr double solver_tolerance = 1e-8;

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
    estimate_memory(domain);
    const std::vector<part::Problem> problems = set_up(selections);
    for (std::size_t k = 0; k < cases_.size(); ++k) {
      Json own;
      in_case(cases_[k].name,
              [&] { evaluate(k, problems[k], solve(selections, k, problems[k], own), own); });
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

 private:
  /// Shows a step's name while it runs, and notes its time.
  class Timed : public driver::Step {
   public:
    Timed(Analysis& analysis, const char* name) : Step(name), record_(analysis.seconds_[name]) {}
    ~Timed() { record_ += seconds(); }

   private:
    double& record_;
  };

  /// Names the case in any error.
  static void in_case(const std::string& name, const std::function<void()>& work) {
    try {
      work();
    } catch (const cs::InvalidArgument& error) {
      part::fail(name.empty() ? "" : text("in case \"", name, "\": "), error.what());
    }
  }

  part::Body read() {
    const Timed timed(*this, "reading");
    return part::read_body(settings_, warnings_);
  }

  part::Selections immerse(const part::Body& body) {
    const Timed timed(*this, "cutting");
    const auto [box, cells] = part::choose_grid(settings_, body);
    report_["degree"] = settings_.degree;
    report_["elements"] = cells;
    for (int d = 0; d < 3; ++d) {
      report_["cell_size"][d] = (box.upper[d] - box.lower[d]) / static_cast<double>(cells[d]);
    }
    return {cs::immerse(cs::uniform_space<3>(box, cells, settings_.degree), body.geometry,
                        {.tolerance = quadrature_tolerance}),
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

  std::vector<part::Problem> set_up(part::Selections& selections) {
    const Timed timed(*this, "selecting");
    const cs::Domain<3>& domain = selections.domain;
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
    report_["volume"] = cs::material_volume(domain);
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

  cs::Solution<3, 3> solve(part::Selections& selections, std::size_t k,
                           const part::Problem& problem, Json& report) {
    try {
      cs::Solver<3, 3>& solver = solver_for(selections.domain, k, problem);
      solving_.emplace(*this, "solving");
      cs::Solution<3, 3> u = solver.solve(cs::assemble_load(selections.domain, problem.form));
      solving_.reset();
      report["iterations"] = u.report().iterations;
      report["preconditioner"] = cs::name_of(u.report().preconditioner);
      report["loose_pieces"] = u.loose_pieces().size();
      if (!u.loose_pieces().empty()) {
        const cs::Box<3>& first = u.loose_pieces()[0];
        warnings_.add(text(
            u.loose_pieces().size(), " loose piece(s) without a load were held still, one between ",
            part::triple_text(first.lower), " and ", part::triple_text(first.upper)));
      }
      return u;
    } catch (const cs::InvalidArgument& error) {
      solving_.reset();
      solver_.reset();
      part::fail(error.what(), part::advice_on_specks(selections, cases_, material_));
    }
  }

  void evaluate(std::size_t k, const part::Problem& problem, const cs::Field<3, 3>& u,
                Json& report) {
    if (k + 1 == cases_.size()) solver_.reset();
    const part::Results results(cases_[k], problem, material_, u);
    {
      const Timed timed(*this, "evaluating");
      if (k == 0) sample_points_ = cs::sample_points(u.domain());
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
  return driver::run(app, argc, argv, [&] {
    if (settings.stl.empty() && settings.level_sets.empty()) {
      part::fail("no part is given: use --stl FILE, or --level-set with --box (see --help)");
    }
    if (app.count("--vtu") > 0) cs::check_writable(settings.common.vtu);
    const Json report = Analysis(settings).run();
    if (!settings.json) return part::print_table(report);
    std::puts(report.dump(-1, ' ', false, Json::error_handler_t::replace).c_str());
  });
}
