#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <vector>

#include "cutspline/domain/bodies.hpp"
#include "cutspline/forms/held_directions.hpp"

namespace cutspline::detail {

/// How far the rigid motions of one body go against its supports.
template <int Dim>
class MotionResistance {
 public:
  /// A point of one condition.
  struct Contact {
    Triple position;
    double weight;
    Matrix<Dim> projector;
  };

  /// Each condition counts alike, whatever its area. One with exact directions counts far more.
  void add(std::vector<Contact> own, bool slides) {
    double area = 0;
    for (const Contact& contact : own) area += contact.weight;
    for (Contact& contact : own) {
      contact.weight /= area;
      contacts_.push_back({contact, slides});
    }
    slides_ = slides_ || (slides && !own.empty());
  }

  void check() const {
    if (!slides_) return;
    double total = 0;
    Triple centre{};
    for (const auto& [contact, slides] : contacts_) {
      total += contact.weight;
      centre += contact.weight * contact.position;
    }
    centre = centre / total;
    double spread = 0;
    for (const auto& [contact, slides] : contacts_)
      spread += contact.weight / total * dot(contact.position - centre, contact.position - centre);
    constexpr int count = 3 * Dim - 3;
    Matrix<count> squares = Matrix<count>::Zero();
    for (const auto& [contact, slides] : contacts_) {
      Matrix<Dim, count> motions = Matrix<Dim, count>::Identity();
      for (int m = Dim; m < count; ++m) {
        Triple axis{};
        axis[Dim == 2 ? 2 : m - Dim] = 1 / std::sqrt(spread);
        motions.col(m) = to_point<Dim>(cross(axis, contact.position - centre));
      }
      squares +=
          (slides ? 1 : 1e8) * contact.weight * motions.transpose() * contact.projector * motions;
    }
    // Normals that are off by less than a thousandth hold nothing.
    const Vector<count> pivots = squares.fullPivLu().matrixLU().diagonal().cwiseAbs();
    if (const Index free = (pivots.array() < 1e-6).count(); free > 0) {
      fail("the body that slides around ", tuple_text(to_point<Dim>(centre)),
           " is not held: ", free, " of its ", count,
           " rigid motions run along its sliding supports. Add a support that stops them");
    }
  }

 private:
  std::vector<std::pair<Contact, bool>> contacts_;
  bool slides_ = false;
};

/// Checks each body, unless the form has other terms that may hold it.
template <int Dim>
void check_free_motions(const DomainData<Dim>& domain, const FormData<Dim>& form) {
  if (has_springs(form)) return;
  using Contact = typename MotionResistance<Dim>::Contact;
  const PieceGraph& graph = domain.topology.pieces;
  const Bodies bodies(domain.topology, graph);
  std::vector<MotionResistance<Dim>> resistances(bodies.size());
  List<SurfacePoint<Dim>> points;
  for (const NitscheCondition<Dim>& condition : form.conditions) {
    const BoundaryRule<Dim> rule(domain, condition.boundary);
    const HeldDirections<Dim> held(domain, {&condition});
    std::vector<std::vector<Contact>> contacts(bodies.size());
    rule.for_each_piece([&](Index piece) {
      rule.points_on(piece, points);
      for (SurfacePoint<Dim>& point : points) {
        if (domain.is_mapped())
          push_forward(metric_at(domain.map, point.position), point.normal, point.weight);
        contacts[bodies.of_piece[piece]].push_back({to_triple(domain.physical(point.position)),
                                                    point.weight,
                                                    held.at(batch_at(point), 0).projector});
      }
    });
    for (Index body = 0; body < bodies.size(); ++body)
      resistances[body].add(std::move(contacts[body]), static_cast<bool>(condition.sliding));
  }
  for (const MotionResistance<Dim>& resistance : resistances) resistance.check();
}

}  // namespace cutspline::detail
