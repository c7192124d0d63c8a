#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/domain/coupled_pairs.hpp"
#include "cutspline/linear/chebyshev_schwarz.hpp"
#include "cutspline/linear/multigrid_cycle.hpp"
#include "cutspline/linear/schwarz_sweep.hpp"
#include "cutspline/solve/levels.hpp"
#include "cutspline/solve/system_inverse.hpp"

namespace cutspline::detail {

/// One multigrid cycle. The finest level works on K and on vectors of coefficients, with the
/// extension in its tiles and its prolongation, so Eᵀ K E is never formed.
class MultigridInverse final : public SystemInverse {
 public:
  explicit MultigridInverse(SystemMatrix& matrix)
      : MultigridInverse(matrix, Nodes(matrix.extraction, indices_in({0, matrix.size()})), {}) {}

  /// Without `levels`, it plans those of one tensor grid.
  [[gnu::noinline]] MultigridInverse(SystemMatrix& matrix, const Nodes& nodes, Levels levels)
      : SystemInverse(matrix),
        symmetric_(matrix.is_symmetric()),
        cycle_{matrix.extraction.components} {
    if (levels.smoothed.empty()) {
      levels = Levels(matrix.extraction.topology, nodes.functions, cycle_.width);
      require_room(levels);
    }
    Shared<const BlockMatrix> own;
    if (matrix.is_stored()) own = matrix.product->blocks(nodes.reached(), symmetric_);
    for (Levels::Smoothed& plan : levels.smoothed) {
      const bool is_finest = cycle_.levels.empty();
      const Transfer map = is_finest ? nodes.extension : Transfer::identity(plan.graph.size());
      MultigridCycle::Level level;
      level.prolongation = map.times(plan.prolongation);
      plan.prolongation = {};
      level.restriction = level.prolongation.transposed();
      Shared<const BlockMatrix> coarse = folded(coarse_matrix(own, level));
      const auto tiles = share<Tiles>(plan.graph, plan.tiles, map, cycle_.width);
      factor(own, *tiles);
      if (is_finest) {
        note_scales(*tiles, nodes);
        positive_ = tiles->is_positive();
      } else if (positive_ && !tiles->is_positive()) {
        // A wave now fits in a tile. Smoothing would diverge, and coarser levels cannot hold it.
        levels.coarsest = std::move(plan.graph.places);
        break;
      }
      if (own) {
        level.smoother = share<SchwarzSweep>(own, tiles);
      } else {
        level.smoother = share<ChebyshevSchwarz>(matrix.product, tiles, plan.tiles);
      }
      cycle_.levels.push_back(std::move(level));
      own = std::move(coarse);
    }
    cycle_.coarsest = share<SparseFactors>(*own, levels.coarsest, symmetric_);
    cycle_.coarsest->factor(SparseFactors::Rank::maybe_deficient);
    positive_ = positive_ && cycle_.coarsest->is_positive();
  }

  void apply(Values& r, Values& z) override {
    const Extraction& extraction = matrix_.extraction;
    Values f(extraction.rows());
    Values u;
    for (Index i = 0; i < extraction.size(); ++i) f[extraction.free_rows[i]] = r[i];
    cycle_.run(f, u);
    for (Index i = 0; i < extraction.size(); ++i) z[i] = u[extraction.free_rows[i]];
  }

  [[nodiscard]] bool is_positive() const override { return positive_; }
  [[nodiscard]] PreconditionerKind kind() const override { return PreconditionerKind::multigrid; }

 private:
  void require_room(const Levels& levels) const {
    using Storage = MatrixOperator::Storage;
    const Topology& topology = matrix_.extraction.topology;
    const Storage storage = matrix_.product->storage();
    const double sides = symmetric_ ? 1 : 2;
    const double half = 4.0 * cycle_.width * cycle_.width * coupled_pairs(topology);
    const double matrices = half * (storage == Storage::blocks ? 2 : sides) *
                            (levels.coarse_share() + (storage == Storage::rows ? 1 : 0));
    const double tile = static_cast<double>(tile_shape(topology).nodes) * cycle_.width;
    const double scratch = 8.0 * thread_count() *
                           std::max(sides * tile * tile,
                                    static_cast<double>(matrix_.extraction.rows() * cycle_.width));
    require_memory(scratch + matrices +
                       sides * (levels.tile_bytes(topology, cycle_.width) + levels.coarsest_bytes),
                   "the multigrid solver");
  }

  /// Calls work(rows, tasks) until all tasks have had their turn. Where the matrix is not stored,
  /// the rows that some tasks need are formed and dropped again.
  void with_rows(const Shared<const BlockMatrix>& stored, Index tasks,
                 CallbackView<void(Index, List<int>&)> list_rows,
                 CallbackView<void(const BlockMatrix&, Range)> work) const {
    if (stored) return work(*stored, {0, tasks});
    const Topology& topology = matrix_.extraction.topology;
    const double row_entries = Costs(topology, 1, cycle_.width).nonzeros;
    const double most = std::max(static_cast<double>(topology.size()) / 8, 4e6 / row_entries);
    List<int> rows;
    for (Index begin = 0, end = 0; begin < tasks; begin = end) {
      List<bool> is_needed(topology.size());
      for (double needed = 0; end < tasks && needed < most; ++end) {
        list_rows(end, rows);
        for (const int row : rows) needed += std::exchange(is_needed[row], true) ? 0 : 1;
      }
      List<Index> functions = indices_in({0, topology.size()});
      functions.erase_if([&](Index row) { return !is_needed[row]; });
      work(*matrix_.product->blocks(functions, symmetric_), {begin, end});
    }
  }

  [[nodiscard]] Shared<const BlockMatrix> coarse_matrix(const Shared<const BlockMatrix>& stored,
                                                        const MultigridCycle::Level& level) const {
    const Index size = level.restriction.rows();
    const auto result =
        share<BlockMatrix>(size, cycle_.width, stored ? stored->mirrored : symmetric_);
    GalerkinProduct product(level.prolongation, level.restriction);
    const auto list_rows = [&](Index row, List<int>& rows) {
      rows.clear();
      for (const Transfer::Share& share : level.restriction.row(row)) rows.push_back(share.index);
    };
    with_rows(stored, size, list_rows,
              [&](const BlockMatrix& rows, Range tasks) { product.form(rows, tasks, *result); });
    return result;
  }

  void factor(const Shared<const BlockMatrix>& stored, Tiles& tiles) const {
    with_rows(
        stored, std::ssize(tiles.all), [&](Index t, List<int>& rows) { rows = tiles.all[t].rows; },
        [&](const BlockMatrix& rows, Range tasks) { tiles.factor(rows, tasks, symmetric_); });
  }

  /// The tiles have met all of the diagonal.
  void note_scales(const Tiles& tiles, const Nodes& nodes) {
    const Index n = cycle_.width;
    Values scales(nodes.functions.size() * n);
    for (const Tiles::Tile& tile : tiles.all) {
      for (Index i = 0; i < std::ssize(tile.nodes); ++i)
        std::copy_n(&tile.factors.scales[i * n], n, &scales[tile.nodes[i] * n]);
    }
    Values of_unknowns(matrix_.size());
    for (Index i = 0; i < matrix_.size(); ++i) of_unknowns[i] = scales[nodes.slots[i]];
    matrix_.offer_scales(std::move(of_unknowns));
  }

  bool symmetric_;
  bool positive_ = true;
  MultigridCycle cycle_;
};

}  // namespace cutspline::detail
