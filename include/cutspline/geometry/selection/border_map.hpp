#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/geometry/selection/line_scan.hpp"

namespace cutspline::detail::selection {

/// Divides a sheet into bands of lines that the borders of some tests cross in the same way.
/// Within a band, the ends of the runs move continuously.
class BorderMap {
 public:
  /// `steps` are the numbers of samples across and along. A band's end is found to `precision`.
  BorderMap(Sheet& sheet, const List<const Test*>& tests, std::array<int, 2> steps,
            double precision)
      : scanner_(sheet, tests, steps[1]) {
    if (steps[0] > 0 && !tests.empty()) {
      for (int i = 0; i <= steps[0]; ++i) {
        Line line;
        scanner_.scan(std::clamp(1.0 * i / steps[0], end_margin, 1 - end_margin), {}, line);
        lines_.push_back(std::move(line));
      }
      find_dips(tests);
      find_ends(precision);
      const auto is_dense = [&](std::size_t count, int samples) {
        return count > tests.size() * (samples / 2 + 6);
      };
      is_crowded =
          is_dense(ends.size(), steps[0]) || std::ranges::any_of(lines_, [&](const Line& line) {
            return is_dense(line.roots.size(), steps[1]);
          });
    }
    ends.push_back(1);
  }

  List<double> ends{0};
  bool is_complete = true;  // false if the borders are too many to follow
  bool is_crowded = false;  // whether they lie about as close as the samples, which may miss some

  /// Leaves the sheet on the line.
  void scan(double u, Line& line) {
    hints_.clear();
    if (!lines_.empty()) add_hints(u);
    scanner_.scan(u, hints_, line);
  }

  /// How far the borders wander along the lines of a band.
  [[nodiscard]] double wander(double from, double to) const {
    const Line* first = nullptr;
    double most = 0;
    for (const Line& line : lines_) {
      if (line.u < from || line.u > to) continue;
      if (first == nullptr) first = &line;
      for (std::size_t k = 0; k < std::min(line.roots.size(), first->roots.size()); ++k)
        most = std::max(most, std::abs(line.roots[k] - first->roots[k]));
    }
    return most;
  }

 private:
  [[nodiscard]] const Line* first_from(double u) const {
    return std::partition_point(lines_.begin(), lines_.end(),
                                [&](const Line& line) { return line.u < u; });
  }

  /// A run that narrows below the samples' spacing is sought where the next lines have it.
  void add_hints(double u) {
    const auto middle = [](const Line& line, std::size_t k) {
      return (line.roots[k - 1] + line.roots[k]) / 2;
    };
    const Line* next = first_from(u);
    const Line* const first = next - std::min<std::ptrdiff_t>(2, next - lines_.begin());
    const Line* const last = next + std::min<std::ptrdiff_t>(3, lines_.end() - next);
    for (const Line* line = first; line != last; ++line) {
      if (line->roots.size() > most_roots) continue;
      const bool has_twin = line != first && line[-1].pattern == line->pattern;
      for (std::size_t k = 1; k < line->roots.size(); ++k) {
        hints_.push_back(middle(*line, k));
        if (!has_twin) continue;
        const double slope = (middle(*line, k) - middle(line[-1], k)) / (line->u - line[-1].u);
        hints_.push_back(middle(*line, k) + slope * (u - line->u));
      }
    }
  }

  /// Adds a line through each small patch that lies between two lines.
  void find_dips(const List<const Test*>& tests) {
    List<Line> found;
    Line trial;
    const int last = static_cast<int>(lines_.size()) - 1;
    for (std::size_t k = 0; k < tests.size(); ++k) {
      for (int i = 0; i <= last && !tests[k]->is_blind; ++i) {
        const auto probe = [&](int j) { return Probe{lines_[j].u, lines_[j].nearest[k]}; };
        const Probe left = probe(std::max(i - 1, 0));
        const Probe own = probe(i);
        const Probe right = probe(std::min(i + 1, last));
        if ((i > 0 && left.value <= own.value) || right.value < own.value) continue;
        const auto f = [&](double u) {
          scanner_.scan(u, {}, trial);
          return trial.pattern == lines_[i].pattern ? trial.nearest[k] : -1;
        };
        if (descend(f, left, own, right).value < 0) found.push_back(trial);
      }
    }
    for (Line& line : found) {
      const Line* place = first_from(line.u);
      if (place == lines_.end() || place->u != line.u) lines_.insert(place, std::move(line));
    }
  }

  void find_ends(double precision) {
    std::size_t budget = 3000 + 4 * lines_.size();
    Line line;
    for (std::size_t i = 0; i + 1 < lines_.size();) {
      if (lines_[i].pattern == lines_[i + 1].pattern) {
        ++i;
        continue;
      }
      if (budget-- == 0 || lines_[i].roots.size() > most_roots) {
        is_complete = false;
        return;
      }
      // The line with fewer changes may have missed a run that its neighbours now point to.
      const std::size_t poorer = lines_[i].roots.size() < lines_[i + 1].roots.size() ? i : i + 1;
      scan(lines_[poorer].u, line);
      if (line.roots.size() > lines_[poorer].roots.size()) {
        lines_[poorer] = line;
        i -= i > 0 ? 1 : 0;
      } else if (lines_[i + 1].u - lines_[i].u > precision) {
        scan((lines_[i].u + lines_[i + 1].u) / 2, line);
        lines_.insert(&lines_[i + 1], line);
      } else {
        ++i;
      }
    }
    for (std::size_t i = 0; i + 1 < lines_.size(); ++i) {
      if (lines_[i].pattern != lines_[i + 1].pattern)
        ends.push_back((lines_[i].u + lines_[i + 1].u) / 2);
    }
  }

  /// On a line, where each may lead to more of an endless series.
  static constexpr std::size_t most_roots = 128;

  LineScanner scanner_;
  List<Line> lines_;  // ascending
  List<double> hints_;
};

}  // namespace cutspline::detail::selection
