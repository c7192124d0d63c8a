#pragma once

// Where many thin cells lie side by side, an error that is smooth across them has little energy,
// though each of their functions has much. Jacobi's method then hardly finds it, and an estimate
// comes out far too low. So the preconditioner also takes Jacobi steps on coarser functions: hats
// that span more and more of the thin cells, up to the cells' length.

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>

#include "cutspline/estimation/enriched_space.hpp"

namespace cutspline::detail {

/// One level's functions along one direction, as samples of hats that are at least some width
/// apart.
class HatLine {
 public:
  struct Function {
    double position;         // its Greville point
    double spacing;          // about the distance to the next
    int hat = 0;             // the last one that peaks at or before it
    double share = 0;        // of the hat after that
    bool is_merged = false;  // whether a hat on it covers other functions too
  };

  HatLine(const LevelNodes& level, const ForestLevel& cells, int d) {
    for (Index node = 0; node < std::ssize(level.nodes); ++node) {
      const auto [place, is_new] = functions_.try_emplace(level.function(node)[d]);
      if (!is_new) continue;
      const CellKnots knots = level.lines[d].knots(cells.cell_of(level.nodes[node].piece).index[d]);
      const double* inner = knots.inner_knots(level.place_in_cell(level.nodes[node].local)[d]);
      place->second = {std::accumulate(inner, inner + knots.degree, 0.0) / knots.degree,
                       (inner[knots.degree] - inner[-1]) / (knots.degree + 1)};
    }
  }

  void space_hats(double width) {
    List<double> peaks;
    for (auto& [index, own] : functions_) {
      if (peaks.empty() || own.position >= peaks.back() + width) peaks.push_back(own.position);
      own.hat = static_cast<int>(peaks.size()) - 1;
    }
    for (auto& [index, own] : functions_) {
      const double past = own.position - peaks[own.hat];
      own.share =
          own.hat + 1 < std::ssize(peaks) ? past / (peaks[own.hat + 1] - peaks[own.hat]) : 0;
      own.is_merged = own.spacing < width;
    }
  }

  [[nodiscard]] const Function& operator[](Index index) const { return functions_.at(index); }

 private:
  std::map<Index, Function> functions_;
};

/// That addition to a preconditioner. It is empty if the cells are about as wide as they are long.
template <int Dim>
class ThinCellCorrection {
 public:
  ThinCellCorrection() = default;

  /// It takes the diagonals of the volume's matrix and of the whole.
  ThinCellCorrection(const EnrichedSpace<Dim>& space, const Values& volume, const Values& whole)
      : n_(space.components) {
    const auto [shortest, longest] = cell_side_range(space.forest.base().space);
    for (int l = 0; l < space.forest.depth() && ratio * shortest <= longest; ++l) {
      List<HatLine> lines;
      for (int d = 3 - Dim; d < 3; ++d)
        lines.emplace_back(space.levels[l], space.forest.levels[l], d);
      for (double side = longest; side >= ratio * shortest; side /= ratio)
        add_hats(space, l, lines, std::ldexp(side, -l) / 3, volume, whole);
    }
  }

  /// z += the correction for r. Both hold each level's own functions.
  void add(const Values& r, Values& z) const {
    Values hats(inverses_.size());
    for (const auto& [node, hat, weight] : shares_) {
      for (Index c = 0; c < n_; ++c) hats[hat * n_ + c] += weight * r[node * n_ + c];
    }
    for (std::size_t i = 0; i < hats.size(); ++i) hats[i] *= inverses_[i];
    for (const auto& [node, hat, weight] : shares_) {
      for (Index c = 0; c < n_; ++c) z[node * n_ + c] += weight * hats[hat * n_ + c];
    }
  }

 private:
  /// Between the widths of one set of hats and the next.
  static constexpr double ratio = 3;

  /// A matrix's row sums to about this many times its diagonal entry, where the functions overlap.
  static constexpr double overlap = 3;

  struct Share {
    int node;
    int hat;
    double weight;
  };

  /// A hat's energy is only estimated. In the volume it falls with the square of the width.
  void add_hats(const EnrichedSpace<Dim>& space, int l, List<HatLine>& lines, double width,
                const Values& volume, const Values& whole) {
    for (HatLine& line : lines) line.space_hats(width);
    const LevelNodes& level = space.levels[l];
    KeyTable hats(3);
    List<Share> shares;
    Values energies;
    List<bool> is_needed;
    for (Index node = 0; node < std::ssize(level.nodes); ++node) {
      const Index3 function = level.function(node);
      std::array<const HatLine::Function*, Dim> along;
      IndexBox<3> corners = box_around(Index3{});
      double fine = 0;
      double coarse = 0;
      bool is_merged = false;
      for (int d = 0; d < Dim; ++d) {
        along[d] = &lines[d][function[d + 3 - Dim]];
        corners[d].end = along[d]->share > 0 ? 2 : 1;
        fine += std::pow(along[d]->spacing, -2);
        coarse += std::pow(std::max(along[d]->spacing, 1.5 * width), -2);
        is_merged = is_merged || along[d]->is_merged;
      }
      for_each_index(corners, [&](Index3 corner) {
        double weight = 1;
        for (int d = 0; d < Dim; ++d) {
          weight *= corner[d] == 1 ? along[d]->share : 1 - along[d]->share;
          corner[d] += along[d]->hat;
        }
        const Index hat = hats.number(key_of(corner[0], corner[1], corner[2]).data());
        is_needed.resize(hats.size());
        energies.resize(hats.size() * n_);
        is_needed[hat] = is_needed[hat] || is_merged;
        const Index own = space.first_nodes[l] + node;
        shares.push_back({static_cast<int>(own), static_cast<int>(hat), weight});
        for (Index c = 0, row = own * n_; c < n_; ++c, ++row) {
          // A hat that leaves the level's cells cannot be used.
          energies[hat * n_ + c] +=
              !level.nodes[node].is_inner
                  ? std::numeric_limits<double>::infinity()
                  : overlap * weight * weight *
                        (coarse / fine * volume[row] + whole[row] - volume[row]);
        }
      });
    }
    const auto first = static_cast<int>(std::ssize(inverses_) / n_);
    for (const double energy : energies) inverses_.push_back(energy > 0 ? 1 / energy : 0);
    for (const auto& [node, hat, weight] : shares) {
      if (is_needed[hat] && energies[hat * n_] < std::numeric_limits<double>::infinity())
        shares_.push_inline({node, first + hat, weight});
    }
  }

  Index n_ = 0;
  List<Share> shares_;
  Values inverses_;  // of the hats' energies, as [hat][component]
};

}  // namespace cutspline::detail
