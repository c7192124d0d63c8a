#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/prism.hpp"

namespace cutspline::detail::polyhedron {

/// Cuts the material in a box into prisms, by sweeping a plane along x.
///
/// Material is where the surface's winding number is positive. That number is carried by counting:
/// along the box's lower edge in x, then along its floor in y, then up through the facets in z. The
/// counts rest only on which corners lie on the box's faces, which clipping leaves exact, so
/// rounding can misplace slivers but never turn a region inside out. Where two facets cross, their
/// common line divides the strips too, so that over each strip the facets keep their order.
class PrismSweep {
 public:
  /// `facets` are all those in the box but not in a plane of its faces, and `floor_winding` is the
  /// mean winding number just above the floor, to within a half. Appends to `prisms` and returns
  /// the exact mean.
  double run(const Facets& facets, const Mesh& mesh, const Brick& box, AxisOrder axes,
             double floor_winding, List<Prism>& prisms) {
    axes_ = axes;
    box_ = {reordered(box.lower), reordered(box.upper)};
    thin_ = 2 * rounding_in(box);
    prisms_ = &prisms;
    overlaps_ = mesh.overlaps();
    const double counted = collect(facets, mesh);
    int winding = static_cast<int>(std::lround(floor_winding - counted));
    const double exact = winding + counted;

    active_.clear();
    open_.clear();
    auto event = events_.begin();
    auto edge = edges_.begin();
    for (double x = box_.lower[0]; x < box_.upper[0];) {
      for (; event->first <= x; ++event) winding += event->second;
      active_.erase_if([&](const Cut& cut) { return cut.edge->to[0] <= x; });
      for (; edge != edges_.end() && edge->from[0] <= x; ++edge) active_.push_inline({&*edge});
      slab_ = {x, event->first};
      while (shorten_to_crossing()) {
      }
      fill_slab(winding);
      x = slab_[1];
    }
    return exact;
  }

  /// A bound on the volume over which facets were out of order, in all runs on a mesh with
  /// overlaps.
  double disorder = 0;

 private:
  using Pair = std::array<double, 2>;  // at the two ends of the slab

  struct Edge {
    Triple from;  // the end with the smaller x
    Triple to;
    int facet;  // -1 where two facets cross
    int plane;
    int direction;  // 1 where an upward facet begins as y grows, else -1
  };

  /// An edge within the slab.
  struct Cut {
    const Edge* edge;
    Pair y = {};
    Pair z = {};
    const Cut* partner = nullptr;  // where the facet's section ends, if it begins here
  };

  /// A facet, or the box's floor or ceiling, over one strip of the slab.
  struct Layer {
    std::array<Pair, 2> z;  // by side of the strip
    int plane;
    int jump;

    [[nodiscard]] double level() const { return z[0][0] + z[0][1] + z[1][0] + z[1][1]; }
  };

  /// A prism that may still grow.
  struct Piece {
    Prism prism;
    std::pair<int, int> planes;
    int strip;          // the last strip that it covers
    Index stored = -1;  // its place among the results
  };

  [[nodiscard]] Triple reordered(const Triple& p) const {
    return {p[axes_[0]], p[axes_[1]], p[axes_[2]]};
  }

  /// Lists edges and events. Returns the floor's mean winding number if it is 0 at the corner.
  double collect(const Facets& facets, const Mesh& mesh) {
    const int handedness = (axes_[0] + 1) % 3 == axes_[1] ? 1 : -1;
    const Triple size = box_.upper - box_.lower;
    edges_.clear();
    events_.assign(1, {box_.upper[0], 0});
    double integral = 0;
    for (int f = 0; f < facets.size(); ++f) {
      const Polygon polygon = facets[f];
      const int plane = mesh.planes[facets.triangle(f)];
      Triple q = reordered(polygon.back());
      for (const Triple& next : polygon) {
        const Triple p = std::exchange(q, reordered(next));
        if (p[0] < q[0]) edges_.push_inline({p, q, f, plane, handedness});
        if (q[0] < p[0]) edges_.push_inline({q, p, f, plane, -handedness});
        events_.emplace_back(p[0], 0);
        if (p[2] != box_.lower[2] || q[2] != box_.lower[2]) continue;
        integral +=
            handedness * (q[0] - p[0]) * ((box_.upper[1] - p[1]) + (box_.upper[1] - q[1])) / 2;
        for (const auto& [end, jump] : {std::pair(p, -handedness), std::pair(q, handedness)}) {
          if (end[1] != box_.lower[1]) continue;
          events_.emplace_back(end[0], jump);
          integral += jump * (box_.upper[0] - end[0]) * size[1];
        }
      }
    }
    if (overlaps_) collect_crossings(facets, mesh);
    std::sort(events_.begin(), events_.end());
    std::sort(edges_.begin(), edges_.end(),
              [](const Edge& a, const Edge& b) { return a.from[0] < b.from[0]; });
    waiting_.assign(facets.size(), nullptr);
    return integral / (size[0] * size[1]);
  }

  void collect_crossings(const Facets& facets, const Mesh& mesh) {
    struct Candidate {
      Polygon polygon;
      Triple normal;
      Brick bounds;
    };
    List<Candidate> met;
    for (int f = 0; f < facets.size(); ++f) {
      if (!mesh.meets_others(facets.triangle(f))) continue;
      met.push_back({facets[f], normalised(area_normal(mesh.corners(facets.triangle(f)))),
                     bounds_of(facets[f])});
    }
    const auto passes_through = [&](const Candidate& a, const Candidate& b) {
      std::array<bool, 2> sides{};
      for (const Triple& corner : a.polygon) {
        const double height = dot(b.normal, corner - b.polygon[0]);
        if (std::abs(height) > 8 * thin_) sides[height > 0 ? 1 : 0] = true;
      }
      return sides[0] && sides[1];
    };
    for (const Candidate* a = met.begin(); a != met.end(); ++a) {
      for (const Candidate* b = met.begin(); b != a; ++b) {
        if (are_apart(a->bounds, b->bounds) || !passes_through(*a, *b) || !passes_through(*b, *a))
          continue;
        add_crossing(section(a->polygon, b->polygon[0], b->normal).value_or(Chord{}),
                     section(b->polygon, a->polygon[0], a->normal).value_or(Chord{}));
      }
    }
  }

  /// Adds what two chords on one line have in common.
  void add_crossing(const Chord& a, const Chord& b) {
    const Triple along = a[1] - a[0];
    const double square = dot(along, along);
    if (!(square > 0)) return;
    const auto [low, high] = std::minmax({dot(along, b[0] - a[0]), dot(along, b[1] - a[0])});
    if (high <= 0 || low >= square) return;
    const auto end_at = [&](double t) {
      const Triple x = reordered(t <= 0 ? a[0] : t >= square ? a[1] : a[0] + t / square * along);
      return min_entries(max_entries(x, box_.lower), box_.upper);
    };
    const auto [from, to] = std::minmax({end_at(low), end_at(high)});
    events_.emplace_back(from[0], 0);
    events_.emplace_back(to[0], 0);
    if (from[0] < to[0]) edges_.push_back({from, to, -1, -1, 0});
  }

  /// Sorts the slab's edges by y. If two of them cross, seen from above, ends the slab there.
  bool shorten_to_crossing() {
    for (Cut& cut : active_) {
      const Edge& edge = *cut.edge;
      for (int end = 0; end < 2; ++end) {
        const double t = (slab_[end] - edge.from[0]) / (edge.to[0] - edge.from[0]);
        cut.y[end] = t == 1 ? edge.to[1] : between(edge.from[1], edge.to[1], t);
        cut.z[end] = t == 1 ? edge.to[2] : between(edge.from[2], edge.to[2], t);
      }
    }
    std::sort(active_.begin(), active_.end(),
              [](const Cut& a, const Cut& b) { return a.y[0] + a.y[1] < b.y[0] + b.y[1]; });
    double first = slab_[1];
    for (std::size_t k = 1; k < active_.size(); ++k) {
      const double before = active_[k].y[0] - active_[k - 1].y[0];
      const double after = active_[k].y[1] - active_[k - 1].y[1];
      if (std::min(before, after) >= -thin_ || std::max(before, after) <= thin_) continue;
      const double x = between(slab_[0], slab_[1], before / (before - after));
      if (x > slab_[0] + thin_ && x < slab_[1] - thin_) first = std::min(first, x);
    }
    return std::exchange(slab_[1], first) != first;
  }

  /// Walks along y through the strips between the slab's edges.
  void fill_slab(int winding) {
    for (Cut& cut : active_) {
      cut.partner = nullptr;
      if (cut.edge->facet < 0) continue;
      Cut*& begin = waiting_[cut.edge->facet];
      if (begin != nullptr) begin->partner = &cut;
      begin = begin != nullptr ? nullptr : &cut;
    }
    pieces_.clear();
    overhead_.clear();
    Pair low{box_.lower[1], box_.lower[1]};
    int strip = 0;
    auto advance = [&](Pair high) {
      if (high[0] - low[0] <= thin_ && high[1] - low[1] <= thin_) return;
      for (int end = 0; end < 2; ++end) high[end] = std::max(high[end], low[end]);
      fill_strip({low, high}, winding, strip++);
      low = high;
    };
    for (const Cut& cut : active_) {
      advance(cut.y);
      if (cut.edge->from[2] == box_.lower[2] && cut.edge->to[2] == box_.lower[2]) {
        winding += cut.edge->direction;
      }
      if (cut.partner != nullptr) {
        overhead_.push_inline(&cut);
      } else {
        overhead_.erase_if([&](const Cut* begin) { return begin->partner == &cut; });
      }
    }
    advance({box_.upper[1], box_.upper[1]});
    store_pieces();
  }

  /// Walks up through the facets over one strip.
  void fill_strip(const std::array<Pair, 2>& y, int winding, int strip) {
    layers_.clear();
    for (const Cut* begin : overhead_) {
      const Cut& finish = *begin->partner;
      Layer& layer = layers_.emplace_back(Layer{{}, begin->edge->plane, -begin->edge->direction});
      for (int end = 0; end < 2; ++end) {
        const double width = finish.y[end] - begin->y[end];
        for (int side = 0; side < 2; ++side) {
          // Interpolating between the edges stays bounded however steep the facet is.
          const double t = width > 0 ? (y[side][end] - begin->y[end]) / width : side;
          layer.z[side][end] =
              t >= 1 ? finish.z[end] : between(begin->z[end], finish.z[end], std::max(t, 0.0));
        }
      }
    }
    std::sort(layers_.begin(), layers_.end(),
              [](const Layer& a, const Layer& b) { return a.level() < b.level(); });
    if (overlaps_) measure_disorder(y);
    auto flat = [](double z, int plane) { return Layer{{Pair{z, z}, Pair{z, z}}, plane, 0}; };
    Layer floor = flat(box_.lower[2], -1);
    for (const Layer& layer : layers_) {
      if (winding > 0 && winding + layer.jump <= 0) add_piece(y, floor, layer, strip);
      if (winding <= 0) floor = layer;
      winding += layer.jump;
    }
    if (winding > 0) add_piece(y, floor, flat(box_.upper[2], -2), strip);
  }

  void measure_disorder(const std::array<Pair, 2>& y) {
    const double area = (slab_[1] - slab_[0]) * (y[1][0] - y[0][0] + y[1][1] - y[0][1]) / 2;
    for (std::size_t k = 1; k < layers_.size(); ++k) {
      double depth = 0;
      for (int corner = 0; corner < 4; ++corner) {
        depth = std::max(
            depth, layers_[k - 1].z[corner / 2][corner % 2] - layers_[k].z[corner / 2][corner % 2]);
      }
      disorder += area * depth;
    }
  }

  /// Widens a piece of the previous strip with the same floor and ceiling, or starts a new one.
  void add_piece(const std::array<Pair, 2>& y, const Layer& floor, const Layer& ceiling,
                 int strip) {
    Piece piece{{slab_, {}, axes_}, {floor.plane, ceiling.plane}, strip};
    for (int end = 0; end < 2; ++end) {
      for (int side = 0; side < 2; ++side) {
        const double z = floor.z[side][end];
        piece.prism.ends[end][side] = {y[side][end], z, std::max(z, ceiling.z[side][end])};
      }
    }
    if (pieces_.empty()) growing_.clear();
    growing_.erase_if([&](std::size_t k) { return pieces_[k].strip < strip - 1; });
    for (const std::size_t k : growing_) {
      Piece& left = pieces_[k];
      if (left.strip == strip || left.planes != piece.planes) continue;
      for (int end = 0; end < 2; ++end) left.prism.ends[end][1] = piece.prism.ends[end][1];
      left.strip = strip;
      return;
    }
    growing_.push_inline(pieces_.size());
    pieces_.push_inline(piece);
  }

  /// Whether the sides of `next` go straight on from those of `last`.
  [[nodiscard]] bool continues(const Prism& last, const Prism& next) const {
    const double length = next.x[1] - last.x[0];
    for (int side = 0; side < 2; ++side) {
      for (const auto part : {&Prism::Post::y, &Prism::Post::floor, &Prism::Post::ceiling}) {
        const double start = last.ends[0][side].*part;
        const double joint = last.ends[1][side].*part;
        const double rise = next.ends[1][side].*part - start;
        const double kink = (joint - start) * length - rise * (last.x[1] - last.x[0]);
        const double allowed = part == &Prism::Post::y ? thin_ : 4 * thin_;
        if (std::abs(joint - next.ends[0][side].*part) > allowed ||
            std::abs(kink) > allowed * (length + std::abs(rise)))
          return false;
      }
    }
    return true;
  }

  /// Lengthens prisms of the previous slab where it can, so that their number stays linear.
  void store_pieces() {
    auto from = open_.begin();
    for (Piece& piece : pieces_) {
      const double y = piece.prism.ends[0][0].y;
      while (from != open_.end() && from->prism.ends[1][0].y < y - thin_) ++from;
      for (auto last = from; last != open_.end() && last->prism.ends[1][0].y <= y + thin_; ++last) {
        Prism& stored = (*prisms_)[last->stored];
        if (last->planes != piece.planes || stored.x[1] != slab_[0] ||
            !continues(stored, piece.prism)) {
          continue;
        }
        stored.x[1] = slab_[1];
        stored.ends[1] = piece.prism.ends[1];
        piece.stored = last->stored;
        break;
      }
      if (piece.stored >= 0) continue;
      piece.stored = std::ssize(*prisms_);
      prisms_->push_inline(piece.prism);
    }
    std::swap(open_, pieces_);
  }

  AxisOrder axes_{};
  bool overlaps_ = false;
  Brick box_;
  double thin_ = 0;  // lengths up to this are rounding
  Pair slab_{};
  List<Prism>* prisms_ = nullptr;
  List<Edge> edges_;
  List<std::pair<double, int>> events_;  // an x, and the winding number's jump there
  List<Cut> active_;
  List<Cut*> waiting_;  // by facet: a cut without its partner yet
  List<const Cut*> overhead_;
  List<Layer> layers_;
  List<Piece> pieces_;
  List<Piece> open_;
  List<std::size_t> growing_;
};

}  // namespace cutspline::detail::polyhedron
