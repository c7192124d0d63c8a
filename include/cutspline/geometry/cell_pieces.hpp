#pragma once

#include <algorithm>
#include <limits>

#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/triple.hpp"

namespace cutspline::detail {

/// What is asked of a `PieceLocator`. One search may serve a run of points in one cell.
struct PieceSearch {
  bool in_material = false;  // the point is known to be, which spares most of the work
  int skipped = -1;          // a piece that is not wanted
  int hint = 0;              // the locator's own note of where the last point was
};

struct NearestPiece {
  int piece = 0;
  double distance = std::numeric_limits<double>::infinity();  // roughly; zero inside the piece
};

/// Tells the connected pieces of one cell's material apart. It may be asked from several threads.
class PieceLocator {
 public:
  virtual ~PieceLocator() = default;

  [[nodiscard]] virtual NearestPiece nearest(const Triple& x, PieceSearch& search) const = 0;

  /// Whether a piece is so small or so uncertain that rounding may have cut it off from its body.
  /// If so, `place` becomes a point of it.
  [[nodiscard]] virtual bool is_crumb(int piece, Triple& place) const = 0;
};

/// The connected pieces of one cell's material. Material that meets only in a point, or in 3D along
/// an edge, is not connected.
struct CellPieces {
  int count = 1;
  // What is known of the faces at no cost, by `face_bit`.
  unsigned open = 0;                        // material surely goes on into the next cell
  unsigned closed = 0;                      // it surely does not
  Shared<const PieceLocator> locator = {};  // if there are several pieces, or on request
  bool is_pinched = false;                  // see `CutCell::joined_pinches`
};

/// The face between two cells with material, of which at least one is cut.
struct SharedFace {
  int axis;
  std::array<Index, 2> cells;               // the lower one first
  std::array<const CellPieces*, 2> pieces;  // theirs
};

/// Two pieces that are joined across a `SharedFace`, the lower cell's first.
using PiecePair = std::array<int, 2>;

[[nodiscard]] constexpr unsigned face_bit(int axis, bool upper) {
  return 1U << (2 * axis + (upper ? 1 : 0));
}

/// Along the axis on which it is largest.
[[nodiscard, gnu::noinline]] inline double distance_to(const Brick& box, const Triple& x) {
  return std::max(max_entry(max_entries(box.lower - x, x - box.upper)), 0.0);
}

}  // namespace cutspline::detail
