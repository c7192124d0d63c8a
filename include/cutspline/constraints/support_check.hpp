#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cutspline/constraints/dirichlet.hpp"
#include "cutspline/constraints/loose_pieces.hpp"
#include "cutspline/core/finite.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/bodies.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/domain/cell_functions.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail {

/// A system as the check sees it. With several processes all of them run the check together.
struct CheckedSystem {
  int components;
  const List<FaceCondition>& conditions;
  Index size;                                        // of the own rows
  CallbackView<void(const Values&, Values&)> times;  // with or without the constraints
  CallbackView<bool(Index)> is_unknown;              // by a coefficient's row
  OwnRows own = {};
};

/// Finds the bodies for which neither Dirichlet data nor the matrix resist every rigid motion. One
/// whose cells adjoin those of a held body, as a speck in a scan does, may stay. Any other throws.
template <int Dim>
class SupportCheck {
 public:
  SupportCheck(const DomainData<Dim>& domain, const CheckedSystem& system)
      : domain_(domain),
        topology_(domain.topology),
        graph_(domain.true_pieces()),
        system_(system),
        bodies_(topology_, graph_),
        loose_{{topology_, system.components, domain.is_mapped()}, Dim, bodies_.size()} {}

  [[nodiscard]] LoosePieces run() {
    check_pinches();
    List<int> doubtful;  // the body of each of `loose_.pieces`
    for (int body = 0; body < bodies_.size(); ++body) {
      LoosePieces::Piece piece;
      for (const FaceCondition& condition : system_.conditions)
        add_face(body, condition, piece.resistance);
      if (is_held(piece)) continue;
      describe(body, piece);
      doubtful.push_back(body);
      loose_.pieces.push_back(std::move(piece));
    }
    if (!doubtful.empty()) add_matrix();
    List<bool> held(bodies_.size(), true);
    for (std::size_t i = 0; i < doubtful.size(); ++i) held[doubtful[i]] = is_held(loose_.pieces[i]);
    List<std::uint8_t> adjoining;
    for (std::size_t i = 0; i < doubtful.size(); ++i) {
      if (held[doubtful[i]]) continue;
      if (adjoining.empty()) adjoining = cells_adjoining(held);
      if (adjoining[graph_.cell_of(bodies_.pieces[doubtful[i]][0])] == 0)
        loose_.refuse(loose_.pieces[i]);
      topology_.has_copies() ? loose_.pin(loose_.pieces[i], system_.is_unknown)
                             : keep_untied_rows(loose_.pieces[i]);
    }
    loose_.pieces.erase_if([&](const LoosePieces::Piece& piece) { return is_held(piece); });
    return std::move(loose_);
  }

 private:
  /// Such a wall would seem to hold what lies beyond it.
  void check_pinches() const {
    for (const Index cell : domain_.cut_grid->pinched_cells()) {
      if (!topology_.is_cut(cell)) continue;
      const List<Triple> places = domain_.cut_cell(cell).joined_pinches();
      if (places.empty()) continue;
      fail("a wall thins to nothing along a line through ", tuple_text(places[0]),
           ". It carries nothing, but the grid can part it only along one of its own axes: model "
           "it with a gap or with a thickness");
    }
  }

  [[nodiscard]] bool is_held(const LoosePieces::Piece& piece) const {
    return piece.resistance.count() == loose_.motions.count();
  }

  void add_face(int body, const FaceCondition& condition, Resistance& resistance) const {
    const IndexBox<3> cell_layer = layer_at(topology_, topology_.cell_counts, condition.face);
    const IndexBox<3> layer = layer_at(topology_, topology_.function_counts, condition.face);
    for (const Index piece : bodies_.pieces[body]) {
      const Index3 cell = topology_.cell_at(graph_.cell_of(piece));
      if (!contains(cell_layer, cell) || !domain_.touches(graph_, piece, condition.face)) continue;
      // One cell of a flat face resists all that the face can.
      return for_each_index(
          intersect(topology_.functions_on(cell), layer), [&](const Index3& function) {
            for (int c = 0; c < system_.components; ++c) {
              if (has_bit(condition.components, c))
                resistance.add(
                    loose_.motions.in_row(topology_.number(function) * system_.components + c),
                    1e-12);
            }
          });
    }
  }

  void describe(int body, LoosePieces::Piece& result) {
    IndexBox<Dim> around;
    const int n = system_.components;
    if (bodies_.size() == 1) result.rows = indices_in({0, topology_.size() * n});
    if (bodies_.size() > 1 && taken_by_.empty()) taken_by_.assign(topology_.size(), -1);
    for (Index k = 0; k < std::ssize(bodies_.pieces[body]) && bodies_.size() > 1; ++k) {
      const Index piece = bodies_.pieces[body][k];
      const Index cell = graph_.cell_of(piece);
      around = hull(around, box_around(unflatten(cell, domain_.grid.counts())));
      for (const Index number : CellFunctions(topology_, topology_.has_copies() ? piece : cell)) {
        if (std::exchange(taken_by_[number], body) == body) continue;
        for (int c = 0; c < n; ++c) result.rows.push_back(number * n + c);
      }
    }
    result.box = to_brick(domain_.grid.box(around));
  }

  /// [motion][row]: the force of each motion, over the size of the row's entries.
  [[nodiscard]] List<Values> probe_matrix() const {
    const Index n = system_.size;
    Values x(n);
    Values magnitudes(n, std::numeric_limits<double>::min());
    for (int seed = 1; seed <= 3; ++seed) {
      system_.times(probe(n, seed), x);
      if (!all_finite(x.data(), n)) fail("an entry of the matrix is not finite");
      for (Index row = 0; row < n; ++row) magnitudes[row] += std::abs(x[row]);
    }
    List<Values> forces;
    x.assign(n, 0.0);
    for (int m = 0; m < loose_.motions.count(); ++m) {
      for (Index row = 0; row < topology_.size() * system_.components; ++row) {
        if (const Index place = system_.own.place_of(row); place >= 0)
          x[place] = loose_.motions(m, row);
      }
      system_.times(x, forces.emplace_back(n));
      for (Index row = 0; row < n; ++row) forces[m][row] /= magnitudes[row];
    }
    return forces;
  }

  void add_matrix() {
    const List<Values> forces = probe_matrix();
    const int n = loose_.motions.count();
    Values force(n);
    // Strong rows first: a weak one is mostly rounding, and would give a false direction.
    for (const double threshold : {1e-3, 1e-7, 1e-11}) {
      const auto add = [&](Resistance& resistance) {
        return norm(force) > threshold &&
               resistance.add(force, std::max(threshold, 1e-7 * norm(force)));
      };
      Values found;  // a piece's place and a force, for each that tells something new
      for (Index i = 0; i < std::ssize(loose_.pieces); ++i) {
        Resistance own = loose_.pieces[i].resistance;
        for (const Index row : loose_.pieces[i].rows) {
          const Index place = own.count() < n ? system_.own.place_of(row) : -1;
          if (place < 0) continue;
          for (int m = 0; m < n; ++m) force[m] = forces[m][place];
          if (!add(own)) continue;
          found.push_back(static_cast<double>(i));
          found.append(force.begin(), force.end());
        }
      }
      if (system_.own.gather) system_.own.gather(found);
      for (const double* next = found.begin(); next != found.end(); next += n + 1) {
        force.assign(next + 1, next + 1 + n);
        add(loose_.pieces[static_cast<Index>(*next)].resistance);
      }
    }
  }

  /// Marks the cells with material that a chain of such cells links to a held body.
  [[nodiscard]] List<std::uint8_t> cells_adjoining(const List<bool>& held) const {
    List<std::uint8_t> marks(domain_.grid.size());
    List<Index> cells;
    for (int body = 0; body < bodies_.size(); ++body) {
      if (held[body]) cells.push_back(graph_.cell_of(bodies_.pieces[body][0]));
    }
    for (std::size_t k = 0; k < cells.size(); ++k) {
      marks[cells[k]] = 1;
      for (int face = 0; face < 6; ++face) {
        const Index next =
            topology_.material_beyond(topology_.cell_at(cells[k]), face / 2, face % 2 == 1);
        if (next >= 0 && std::exchange(marks[next], 1) == 0) cells.push_back(next);
      }
    }
    return marks;
  }

  /// In the plain space, the functions that a piece shares hold it and carry its neighbour's load.
  void keep_untied_rows(LoosePieces::Piece& piece) const {
    const List<Index>& tied = domain_.split_functions;
    piece.rows.erase_if([&](Index row) {
      return std::binary_search(tied.begin(), tied.end(), row / system_.components);
    });
  }

  const DomainData<Dim>& domain_;
  const Topology& topology_;
  const PieceGraph& graph_;
  const CheckedSystem& system_;
  Bodies bodies_;
  LoosePieces loose_;
  List<int> taken_by_;  // by function: the last body that listed it
};

}  // namespace cutspline::detail
