#pragma once

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cutspline/cutspline.hpp>
#include <map>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "../support/driver.hpp"
#include "results.hpp"

namespace part {

[[nodiscard]] inline std::string prefix(const std::string& case_name) {
  return case_name.empty() ? "" : text("in case \"", case_name, "\": ");
}

/// Collects what has been solved, so that it can be printed however the run ends. `stop` comes from
/// another thread, while the first is deep in a solver, so the public methods take turns.
class Report {
 public:
  /// Shows a stage's name while it runs, and notes its time.
  class Timed : public driver::Step {
   public:
    Timed(Report& report, const char* name) : Step(name), report_(report), name_(name) {
      const std::lock_guard lock(report_.mutex_);
      report_.running_ = this;
    }

    ~Timed() { finish(); }

    void finish() {
      const std::lock_guard lock(report_.mutex_);
      hide();
      report_.seconds_[name_] += seconds();
      report_.running_ = nullptr;
    }

   private:
    Report& report_;
    const char* name_;
  };

  Report(const Settings& settings, const cs::IsotropicMaterial<3>& material,
         const std::vector<LoadCase>& cases)
      : settings_(settings), material_(material), cases_(cases) {}

  // Until the first step has been added, `stop` looks at none of these.
  Json json;
  Warnings warnings;
  std::vector<Problem> problems;  // by case

  /// Returns the share of the volume that is in doubt.
  double check_rules(const cs::Domain<3>& domain) {
    const cs::AccuracyReport<3> accuracy = domain.accuracy();
    if (accuracy.cells.empty()) return 0;
    warnings.add(text("quadrature missed its tolerance in ", accuracy.cells.size(),
                      " cell(s), one at ", triple_text(accuracy.cells[0].lower),
                      ": the volume may be off by ", accuracy.volume_error, " and the area by ",
                      accuracy.area_error));
    return accuracy.volume_error / cs::material_volume(domain);
  }

  void show(std::string note) {
    const std::lock_guard lock(mutex_);
    if (running_ != nullptr) running_->show(std::move(note));
  }

  /// To the case that is being solved.
  void add_step(const cs::AdaptiveStep<3, 3>& step) {
    const std::lock_guard lock(mutex_);
    steps_.push_back(step);
    has_results_ = true;
    if (settings_.accuracy == 0) return;
    show_line(text(prefix(cases_[next_].name), "step ", steps_.size(), ": ", step.unknowns,
                   " unknowns, strain energy ", number_text(step.estimate.energy),
                   ", estimated error ", percent_text(step.estimate.relative)));
  }

  /// Works out the results of the case's last step, and goes on to the next case. A `failure` or an
  /// `obstacle` says why it has ended early.
  void close_case(std::string failure, const std::string& obstacle) {
    const std::lock_guard lock(mutex_);
    Json own = Json::object();
    if (!steps_.empty()) {
      const std::string late = driver::failure_of([&] { evaluate(own, obstacle); });
      failure += (failure.empty() || late.empty() ? "" : ", and ") + late;
    }
    if (!failure.empty()) {
      status_ = failed;
      show_line("error: " + prefix(cases_[next_].name) + failure);
    }
    if (!failure.empty() || steps_.empty())
      own["error"] = failure.empty() ? obstacle + " before this case was solved" : failure;
    if (settings_.cases.empty()) {
      json.update(own);
    } else {
      json["cases"].push_back({{"name", cases_[next_].name}});
      json["cases"].back().update(own);
    }
    steps_.clear();
    ++next_;
  }

  /// Prints it, unless no case has got anywhere. Returns the exit status.
  int print() {
    const std::lock_guard lock(mutex_);
    if (!has_results_) return status_;
    seconds_["total"] =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    json["seconds"] = seconds_;
    json["warnings"] = warnings.all;
    if (settings_.json) {
      std::puts(json.dump(-1, ' ', false, Json::error_handler_t::replace).c_str());
    } else {
      print_table(json);
    }
    return status_;
  }

  /// Prints what is finished and ends the program, unless all is finished anyway.
  void stop(driver::Alarm::Cause cause) {
    const std::lock_guard lock(mutex_);
    if (next_ == cases_.size()) return;
    if (running_ != nullptr) running_->finish();
    const bool is_time = cause == driver::Alarm::Cause::time_limit;
    const std::string why =
        is_time ? text("The time limit of ", settings_.time_limit, " s came") : "Ctrl-C came";
    const auto salvage = [&] {
      if (!has_results_) fail(why, " before the first solution, so there is nothing to report");
      json["stopped_by"] = is_time ? "time_limit" : "interrupt";
      warnings.add(why + " first: these are the results of the best finished step");
      fall_short();
      while (next_ < cases_.size()) close_case("", steps_.empty() ? why : why + " first");
      print();
    };
    std::_Exit(driver::status_after(salvage, status_));
  }

 private:
  static constexpr int failed = 1;
  static constexpr int unfinished = 3;  // there are results, but not as good as was asked for

  void fall_short() { status_ = status_ == failed ? failed : unfinished; }

  void evaluate(Json& own, const std::string& obstacle) {
    const Results results(cases_[next_], problems[next_], material_, steps_);
    {
      const Timed timed(*this, "evaluating");
      json["unknowns"] = steps_.back().unknowns;
      if (settings_.accuracy > 0) note_refinement(own, obstacle);
      note_solution(own);
      if (sample_points_.empty() || settings_.accuracy > 0)
        sample_points_ = cs::sample_points(steps_.back().u.domain());
      results.add_to(own, sample_points_);
    }
    if (cases_[next_].vtu.empty()) return;
    const Timed timed(*this, "writing");
    results.write_picture(settings_.drawing);
    own["vtu"] = cases_[next_].vtu;
  }

  void note_refinement(Json& own, const std::string& obstacle) {
    for (const cs::AdaptiveStep<3, 3>& step : steps_) {
      own["steps"].push_back({{"unknowns", step.unknowns},
                              {"levels", step.u.domain().level_count()},
                              {"strain_energy", step.estimate.energy},
                              {"estimated_error", step.estimate.relative},
                              {"iterations", step.u.report().iterations},
                              {"seconds", step.seconds}});
    }
    const cs::Domain<3>& finest = steps_.back().u.domain();
    own["unknowns"] = steps_.back().unknowns;
    json["copies"] = own["copies"] = finest.copy_count();
    own["levels"] = finest.level_count();
    // The estimate takes the part and its loads as exact. The energy goes with a load's square.
    double doubt = check_rules(finest);
    for (const cs::SelectedSurface<3>& surface : problems[next_].surfaces)
      doubt = std::max(doubt, surface.accuracy.area_error / surface.area);
    const double error = steps_.back().estimate.relative;
    const bool is_reached = error <= settings_.accuracy && 2 * doubt <= settings_.accuracy;
    own["accuracy_reached"] = is_reached;
    if (is_reached) return;
    fall_short();
    warnings.add(text(
        prefix(cases_[next_].name), "the accuracy of ", percent_text(settings_.accuracy),
        " was NOT reached: ",
        error > settings_.accuracy
            ? text("the results have an estimated error of ", percent_text(error), ". ", obstacle)
            : text("the part, a selection or a load is only known to ", percent_text(doubt),
                   ". Start from smaller cells")));
  }

  void note_solution(Json& own) {
    const auto& [u, estimate, unknowns, seconds] = steps_.back();
    own["iterations"] = u.report().iterations;
    own["preconditioner"] = cs::name_of(u.report().preconditioner);
    own["loose_pieces"] = u.loose_pieces().size();
    if (!u.loose_pieces().empty()) {
      const cs::Box<3>& first = u.loose_pieces()[0];
      warnings.add(text(u.loose_pieces().size(),
                        " loose piece(s) without a load were held still, one between ",
                        triple_text(first.lower), " and ", triple_text(first.upper)));
    }
    if (estimate.relative <= 0.05) return;
    warnings.add(text(prefix(cases_[next_].name), "the strain energy is off by an estimated ",
                      percent_text(estimate.relative),
                      settings_.accuracy > 0 ? "" : ": --accuracy 0.01 refines where that pays"));
  }

  const Settings& settings_;
  const cs::IsotropicMaterial<3>& material_;
  const std::vector<LoadCase>& cases_;
  std::recursive_mutex mutex_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::map<std::string, double> seconds_;
  Timed* running_ = nullptr;
  std::size_t next_ = 0;  // the case that is being solved
  Steps steps_;           // its finished ones
  std::vector<cs::Point<3>> sample_points_;
  bool has_results_ = false;
  int status_ = 0;
};

}  // namespace part
