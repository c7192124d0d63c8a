#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "cutspline/core/key_table.hpp"
#include "cutspline/core/list.hpp"
#include "support/catch.hpp"
#include "support/random_shapes.hpp"

namespace {

template <class Make>
void check_list_follows_vector(const Make& make) {
  using Item = decltype(make(0));
  using List = cutspline::detail::List<Item>;
  random_shapes::Random random(11);
  List list;
  std::vector<Item> model;
  for (int step = 0; step < 3000; ++step) {
    const Item item = make(random.below(4));
    const int count = random.below(40);
    const int at = random.below(std::ssize(model) + 1);
    const List more(count, item);
    const int action = random.below(8);
    if (action == 0) list.resize(count), model.resize(count);
    if (action == 1) list.assign(count, item), model.assign(count, item);
    if (action == 2) list.insert(list.begin() + at, item), model.insert(model.begin() + at, item);
    if (action == 3) list.append(more.begin(), more.end()), model.insert(model.end(), count, item);
    if (action == 4) list = List(list);
    if (action == 5) {
      REQUIRE(list.erase_if([&](const Item& x) { return x == item; }) == std::erase(model, item));
    }
    // Its own item must survive the growth.
    if (action > 5 && !model.empty()) list.push_back(list[0]), model.push_back(model[0]);
    REQUIRE(std::ranges::equal(list, model));
  }
}

}  // namespace

TEST_CASE("a List does what a std::vector does", "[core]") {
  check_list_follows_vector([](int k) { return 0.5 * k; });
  check_list_follows_vector([](int k) { return std::pair(k, -k); });
  check_list_follows_vector(
      [](int k) { return std::string(static_cast<std::size_t>(10 * k), 'x'); });
}

TEST_CASE("a KeyTable numbers keys as a std::map would", "[core]") {
  random_shapes::Random random(12);
  cutspline::detail::KeyTable table(2);
  std::map<std::array<double, 2>, cutspline::Index> model;
  int wrong = 0;
  for (int step = 0; step < 5000; ++step) {
    const double sign = random.below(2) == 0 ? 1 : -1;  // zero has two signs and is one key
    const std::array<double, 2> key{sign * random.below(30), 0.1 * random.below(30)};
    if (table.number(key.data()) != model.try_emplace(key, model.size()).first->second) ++wrong;
  }
  CHECK(wrong == 0);
  CHECK(table.size() == std::ssize(model));
}
