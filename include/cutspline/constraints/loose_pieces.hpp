#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "cutspline/constraints/rigid_motions.hpp"
#include "cutspline/core/callback.hpp"
#include "cutspline/geometry/triple.hpp"

namespace cutspline::detail {

/// The rows of a system that one process has. Left empty, they are all of the coefficients' rows.
struct OwnRows {
  CallbackView<Index(Index)> place = {};    // of a coefficient's row among them, or -1
  CallbackView<void(Values&)> gather = {};  // joins the lists of all processes

  [[nodiscard]] Index place_of(Index row) const { return place ? place(row) : row; }
};

/// The bodies that lack a support but may stay, as long as nothing loads them.
struct LoosePieces {
  struct Piece {
    Brick box;  // of its cells
    List<Index> rows;
    Resistance resistance;
  };

  RigidMotions motions;
  int dimension;
  Index bodies;  // all of them
  List<Piece> pieces = {};
  List<Index> pinned_rows = {};  // those that keep the pieces still by being zero

  /// A piece without any support is zero throughout. One with some may be strained by it, so only
  /// as many rows are pinned as it has motions left.
  void pin(const Piece& piece, CallbackView<bool(Index)> is_unknown) {
    Resistance resistance = piece.resistance;
    for (const double threshold : {0.5, 1e-2, 1e-4, 1e-9}) {
      for (const Index row : piece.rows) {
        if (!is_unknown(row)) continue;
        if (piece.resistance.count() == 0 || resistance.add(motions.in_row(row), threshold))
          pinned_rows.push_back(row);
      }
      if (piece.resistance.count() == 0) return;
    }
  }

  /// Throws if a piece without any support has a load, or one with some support a load that moves
  /// it.
  void check_unloaded(std::span<const double> load, const OwnRows& own = {}) const {
    if (pieces.empty()) return;
    // The size of the whole load, and for each piece the work on each motion and its load's size.
    const Index n = motions.count();
    const Index size = 1 + std::ssize(pieces) * (n + 1);
    Values sums(size);
    for (const double value : load) sums[0] += std::abs(value);
    for (double* to = &sums[1]; const Piece& piece : pieces) {
      for (const Index row : piece.rows) {
        const Index place = own.place_of(row);
        if (place < 0 || load[place] == 0) continue;
        for (int m = 0; m < n; ++m) to[m] += load[place] * motions(m, row);
        to[n] += std::abs(load[place]);
      }
      to += n + 1;
    }
    if (own.gather) own.gather(sums);
    for (Index i = size; i < std::ssize(sums); ++i) sums[i % size] += sums[i];
    for (const double* from = &sums[1]; const Piece& piece : pieces) {
      Values work(from, from + n);
      const double moving = piece.resistance.count() == 0 ? from[n] : piece.resistance.reduce(work);
      if (moving > 1e-12 * sums[0] && moving > 1e-7 * from[n]) refuse(piece, " has a load but");
      from += n + 1;
    }
  }

  template <int Dim>
  [[nodiscard]] std::vector<Box<Dim>> boxes() const {
    std::vector<Box<Dim>> result(pieces.size());
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = {to_point<Dim>(pieces[i].box.lower), to_point<Dim>(pieces[i].box.upper)};
    return result;
  }

  [[noreturn, gnu::cold]] void refuse(const Piece& piece, const char* aside = "") const {
    const auto corner = [&](const Triple& x) { return tuple_text(std::span(x.data(), dimension)); };
    const std::string what =
        bodies == 1 ? "the body"
                    : text("a loose piece of material, one of ", bodies, ", between ",
                           corner(piece.box.lower), " and ", corner(piece.box.upper), ",");
    fail(what, aside, " is not held: ", motions.count() - piece.resistance.count(), " of its ",
         motions.count(),
         " rigid motions (constants, and rotations of a displacement) cost no energy, so the ",
         "solution is not unique. Add a support or Dirichlet data");
  }
};

}  // namespace cutspline::detail
