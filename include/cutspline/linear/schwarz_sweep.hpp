#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/linear/block_product.hpp"
#include "cutspline/linear/smoother.hpp"
#include "cutspline/linear/tiles.hpp"

namespace cutspline::detail {

/// Multiplicative Schwarz: each tile in turn removes its part of the residual. For a mirrored
/// matrix Sᵀ u is kept up to date, so that a tile needs only its own rows of S.
class SchwarzSweep final : public Smoother {
 public:
  SchwarzSweep(Shared<const BlockMatrix> matrix, Shared<const Tiles> tiles)
      : matrix_(std::move(matrix)), tiles_(std::move(tiles)), product_(*matrix_) {
    // Neighbouring tiles form one task, since they find each other's rows in the cache. But a few
    // large tasks would all wait for each other.
    double all = 0;
    for (const Tiles::Tile& tile : tiles_->all) all += work_of(tile);
    const double task_work = std::clamp(all / 128, 1e5, 1.5e6);
    List<List<int>> rows;
    double work = 0;
    for (Index t = 0; t < std::ssize(tiles_->all); ++t) {
      const Tiles::Tile& tile = tiles_->all[t];
      if (t == 0 || work >= task_work) {
        starts_.push_back(t);
        rows.emplace_back();
        work = 0;
      }
      rows.back().append(tile.rows.begin(), tile.rows.end());
      work += work_of(tile);
    }
    starts_.push_back(std::ssize(tiles_->all));
    schedule_ = matrix_->schedule(rows);
  }

  void before(const Values& f, Values& u, Values& residual) override {
    for (Values* vector : {&u, &mirror_}) vector->assign(f.size(), 0.0);
    sweep(f, u, false);
    residual = mirror_;
    product_.run(u.data(), residual.data(), nullptr);
    for (std::size_t i = 0; i < f.size(); ++i) residual[i] = f[i] - residual[i];
  }

  void after(const Values& f, const Values& correction, Values& u) override {
    add_multiple(u, 1, correction);
    if (matrix_->mirrored) product_.run(correction.data(), nullptr, mirror_.data());
    sweep(f, u, true);
  }

 private:
  static double work_of(const Tiles::Tile& tile) {
    return static_cast<double>(tile.factors.scales.size() * tile.factors.scales.size());
  }

  void sweep(const Values& f, Values& u, bool backwards) {
    scratch_.resize(thread_count());
    schedule_.run(backwards, static_cast<int>(scratch_.size()), [&](int task, int thread) {
      const Range tiles{starts_[task], starts_[task + 1]};
      for (Index k = 0; k < tiles.size(); ++k)
        relax(tiles_->all[backwards ? tiles.end - 1 - k : tiles.begin + k], f, u, scratch_[thread]);
    });
  }

  void relax(const Tiles::Tile& tile, const Values& f, Values& u, Tiles::Scratch& s) {
    const Index n = matrix_->width;
    s.rows.resize(tile.rows.size() * n);
    double* own = s.rows.data();
    for (const int row : tile.rows) {
      matrix_->row_times(row, u.data(), own);
      for (Index i = row * n; i < (row + 1) * n; ++i, ++own) *own = f[i] - mirror_[i] - *own;
    }
    tiles_->solve(tile, s);
    own = s.rows.data();
    for (const int row : tile.rows) {
      if (matrix_->mirrored) matrix_->add_transposed(row, own, mirror_.data());
      for (Index i = row * n; i < (row + 1) * n; ++i) u[i] += *own++;
    }
  }

  Shared<const BlockMatrix> matrix_;
  Shared<const Tiles> tiles_;
  BlockProduct product_;
  List<Index> starts_;  // by task: its first tile
  Schedule schedule_;
  Values mirror_;  // Sᵀ u, or zero
  List<Tiles::Scratch> scratch_;
};

}  // namespace cutspline::detail
