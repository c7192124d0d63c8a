#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/estimation/enriched_space.hpp"
#include "cutspline/estimation/piece_batch.hpp"
#include "cutspline/forms/integrand.hpp"

namespace cutspline::detail {

/// The entries of an integral on a batch between functions that lie in the same pair along every
/// direction. One object serves one thread.
class PairEntries {
 public:
  /// [pair along x][along y][along z][test component][trial component] of packs.
  void form(const PieceBatch& batch, const Index3& orders, int dimension, int components,
            const Integrand& integrand, const List<Term>& terms, double* entries) {
    const Index3 counts{count(orders[0]), count(orders[1]), count(orders[2])};
    const Index3 sizes{2 * orders[0] - 1, 2 * orders[1] - 1, 2 * orders[2] - 1};
    for (int d = 0; d < 3; ++d) make_products(batch, d, orders[d]);
    const Index size = product(counts) * lanes;
    const Index room = std::max(product(counts), product(sizes)) * 2 * lanes;
    double* first = stages_.reserve(2 * room);
    double* second = first + room;
    std::fill_n(entries, components * components * size, 0.0);
    List<std::array<int, 3>> done;
    const auto key_of = [&](const Term& term) {
      return std::array{integrand.slot(term), term.test_derivative, term.trial_derivative};
    };
    for (const Term& term : terms) {
      if (const Index known = std::ssize(done); position_in(done, key_of(term)) < known) continue;
      const auto matrix = [&](int d) {
        const int axis = d + dimension - 2;  // as a derivative
        const int kind = (axis > 0 && term.test_derivative == axis ? 2 : 0) +
                         (axis > 0 && term.trial_derivative == axis ? 1 : 0);
        return PackMatrix{products_[d].data() + kind * sizes[d] * counts[d] * lanes, sizes[d],
                          counts[d]};
      };
      const double* moments = batch.moments.data() + integrand.slot(term) * product(sizes) * lanes;
      turn_packs(matrix(0), moments, sizes[1] * sizes[2], false, first);
      turn_packs(matrix(1), first, sizes[2] * counts[0], false, second);
      turn_packs(matrix(2), second, counts[0] * counts[1], false, first);
      for (const Term& other : terms) {
        if (key_of(other) != key_of(term)) continue;
        double* to = entries + (other.test * components + other.trial) * lanes;
        for (Index k = 0; k < size; k += lanes, to += components * components * lanes)
          store(to, load(to) + other.scale * load(first + k));
      }
    }
  }

  [[nodiscard]] static Index count(Index order) { return 2 * order - order % 2; }

  /// The test and the trial function of pair k.
  [[nodiscard]] static std::array<Index, 2> pair(Index k) { return {k / 2, k / 4 * 2 + k % 2}; }

 private:
  /// [2 · test derivative + trial derivative][moment][pair]
  void make_products(const PieceBatch& batch, int d, Index order) {
    const Index pairs = count(order);
    double* to = products_[d].zeros(4 * (2 * order - 1) * pairs * lanes);
    for (int kind = 0; kind < 4; ++kind, to += (2 * order - 1) * pairs * lanes) {
      for (Index k = 0; k < pairs; ++k) {
        const double* test = batch.table(d, kind / 2) + pair(k)[0] * order * lanes;
        const double* trial = batch.table(d, kind % 2) + pair(k)[1] * order * lanes;
        for (Index i = 0; i < order; ++i) {
          for (Index j = 0; j < order; ++j) {
            double* sum = to + ((i + j) * pairs + k) * lanes;
            store(sum, load(sum) + load(test + i * lanes) * load(trial + j * lanes));
          }
        }
      }
    }
  }

  std::array<Buffer, 3> products_;
  Buffer stages_;
};

/// Exact solves on blocks of two functions a direction, on all levels of an enriched space. Such a
/// block holds a value and a slope across any wall, so thin material does not slow it down.
template <int Dim>
class BlockJacobi {
 public:
  explicit BlockJacobi(const EnrichedSpace<Dim>& space)
      : space_(space),
        n_(space.components),
        size_(slots * n_),
        places_(space.first_nodes.back(), -1) {
    for (int l = 0; l < space.forest.depth(); ++l) add_blocks(l);
    members_.append(padded(std::ssize(members_) / slots) * slots - std::ssize(members_), -1);
    const Index values = std::ssize(members_) / slots * triangle(size_);
    require_memory(8.0 * static_cast<double>(values), "the error estimate");
    factors_.reserve(values);
    const Index3 orders = space.levels[0].orders;
    for_each_index(
        whole_box(Index3{PairEntries::count(orders[2]), PairEntries::count(orders[1]),
                         PairEntries::count(orders[0])}),
        [&](const Index3& zyx) {
          const auto local = [&](int side) {
            return (PairEntries::pair(zyx[2])[side] * orders[1] + PairEntries::pair(zyx[1])[side]) *
                       orders[2] +
                   PairEntries::pair(zyx[0])[side];
          };
          pairs_.push_back({local(0), local(1)});
        });
  }

  /// The room that `PairEntries::form` needs.
  [[nodiscard]] Index entry_count() const { return n_ * n_ * std::ssize(pairs_) * lanes; }

  /// Adds what that has formed.
  void add(const PieceBatch& batch, const double* entries) {
    n_ == 3 ? add<3>(batch, entries) : add<0>(batch, entries);
  }

  /// That of all that has been added. Call it before `factor`.
  [[nodiscard]] Values diagonal() const {
    Values entries(space_.size());
    for (Index k = 0; k < std::ssize(members_); ++k) {
      const double* block = factors_.data() + k / slots * triangle(size_);
      for (Index a = 0; a < n_ && members_[k] >= 0; ++a)
        entries[members_[k] * n_ + a] = block[triangle(k % slots * n_ + a + 1) - 1];
    }
    return entries;
  }

  /// L D Lᵀ, with the inverse of D on the diagonal. A pivot that is lost in rounding drops out.
  void factor() {
    parallel_for_with<Buffer>(groups(), [&](Index group, Buffer& buffer) {
      double* matrix = factors_of(group);
      double* scaled = buffer.reserve(triangle(size_) * lanes);
      std::copy_n(matrix, triangle(size_) * lanes, scaled);
      for (Index k = 0; k < triangle(size_); ++k) {
        for (int lane = 0; lane < lanes; ++lane)
          matrix[k * lanes + lane] = scaled[lane * triangle(size_) + k];
      }
      for (Index i = 0; i < size_; ++i) {
        double* row = matrix + triangle(i) * lanes;
        for (Index j = 0; j < i; ++j) {
          const double* other = matrix + triangle(j) * lanes;
          Pack sum = load(row + j * lanes);
          for (Index k = 0; k < j; ++k) sum -= load(scaled + k * lanes) * load(other + k * lanes);
          store(scaled + j * lanes, sum);
          store(row + j * lanes, sum * load(other + j * lanes));
        }
        const Pack diagonal = load(row + i * lanes);
        Pack pivot = diagonal;
        for (Index k = 0; k < i; ++k) pivot -= load(scaled + k * lanes) * load(row + k * lanes);
        for (int lane = 0; lane < lanes; ++lane)
          row[i * lanes + lane] =
              pivot[lane] > 1e-9 * diagonal[lane] + 1e-290 ? 1 / pivot[lane] : 0;
      }
    });
  }

  /// z ≈ K⁻¹ r, where both hold each level's own functions.
  void apply(const Values& r, Values& z) const {
    z = r;
    for (Index node = 0; node < std::ssize(places_); ++node) {
      if (places_[node] < 0) std::fill_n(&z[node * n_], n_, 0.0);
    }
    parallel_chunks(groups(), 32, [&](Index begin, Index end) {
      Buffer buffer;
      for (Index group = begin; group < end; ++group) solve(group, buffer.zeros(size_ * lanes), z);
    });
  }

 private:
  static constexpr int slots = 1 << Dim;

  [[nodiscard]] static Index triangle(Index n) { return n * (n + 1) / 2; }
  [[nodiscard]] Index groups() const { return std::ssize(members_) / slots / lanes; }
  [[nodiscard]] double* factors_of(Index group) const {
    return factors_.data() + group * triangle(size_) * lanes;
  }

  /// Until they are factorized, the blocks of a group lie one after the other. A `Width` of 0
  /// stands for any.
  template <int Width>
  void add(const PieceBatch& batch, const double* entries) {
    const Index n = Width > 0 ? Width : n_;
    const int* places = &places_[space_.first_nodes[batch.level]];
    List<int> own;
    for (int lane = 0; lane < batch.count; ++lane) {
      for (const int node : space_.levels[batch.level].on(batch.pieces[lane]))
        own.push_inline(places[node]);
    }
    for (const auto [test_place, trial_place] : pairs_) {
      for (int lane = 0; lane < batch.count && trial_place <= test_place; ++lane) {
        const int test = own[lane * space_.levels[0].size + test_place];
        const int trial = own[lane * space_.levels[0].size + trial_place];
        if (trial < 0 || trial > test || test / slots != trial / slots) continue;
        double* block = factors_.data() + test / slots * triangle(size_);
        for (Index a = 0; a < n; ++a) {
          double* row = block + triangle(test % slots * n + a) + trial % slots * n;
          for (Index b = 0; b < n; ++b) {
            if (test != trial || b <= a) row[b] += entries[(a * n + b) * lanes + lane];
          }
        }
      }
      entries += n * n * lanes;
    }
  }

  /// A node joins the block of the first function of its pairs. A second copy of it gets its own.
  void add_blocks(int l) {
    const LevelNodes& level = space_.levels[l];
    List<Index> blocks(level.nodes.size(), -1);
    for (Index node = 0; node < std::ssize(level.nodes); ++node) {
      const LevelNodes::Node& own = level.nodes[node];
      if (!own.is_inner) continue;
      const auto [i, j, k] = level.place_in_cell(own.local);
      const Index slot = i % 2 * 4 + j % 2 * 2 + k % 2;
      Index& block = blocks[level.on(
          own.piece)[((i - i % 2) * level.orders[1] + j - j % 2) * level.orders[2] + k - k % 2]];
      if (block < 0 || members_[block + slot] >= 0) {
        block = std::ssize(members_);
        members_.append(slots, -1);
      }
      members_[block + slot] = space_.first_nodes[l] + node;
      places_[members_[block + slot]] = static_cast<int>(block + slot);
    }
  }

  void solve(Index group, double* x, Values& z) const {
    const auto for_each_entry = [&](const auto& visit) {
      for (Index k = 0; k < slots * lanes; ++k) {
        const Index node = members_[group * slots * lanes + k];
        for (Index a = 0; a < n_ && node >= 0; ++a)
          visit(x[(k % slots * n_ + a) * lanes + k / slots], z[node * n_ + a]);
      }
    };
    for_each_entry([](double& own, double value) { own = value; });
    const double* matrix = factors_of(group);
    for (Index i = 1; i < size_; ++i) {
      Pack sum = load(x + i * lanes);
      for (Index k = 0; k < i; ++k)
        sum -= load(matrix + (triangle(i) + k) * lanes) * load(x + k * lanes);
      store(x + i * lanes, sum);
    }
    for (Index i = 0; i < size_; ++i)
      store(x + i * lanes, load(x + i * lanes) * load(matrix + (triangle(i) + i) * lanes));
    for (Index i = size_ - 1; i > 0; --i) {
      const Pack known = load(x + i * lanes);
      for (Index k = 0; k < i; ++k)
        store(x + k * lanes,
              load(x + k * lanes) - load(matrix + (triangle(i) + k) * lanes) * known);
    }
    for_each_entry([](double own, double& value) { value = own; });
  }

  const EnrichedSpace<Dim>& space_;
  Index n_;
  Index size_;           // of a block
  List<int> places_;     // by node: slots · block + slot, or -1
  List<Index> members_;  // by such a place: the node, or -1
  List<std::array<Index, 2>>
      pairs_;       // a cell's test and trial function, in the order of the entries
  Buffer factors_;  // [group of blocks][lower triangle] of packs
};

}  // namespace cutspline::detail
