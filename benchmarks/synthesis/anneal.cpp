// Anneal the gate layout of an exact RY + CZ circuit for a channel. search.py drives it.
//
// A move cuts out a window of gates on up to four wires, looks for another layout that acts
// nearly alike on the states that reach it, and refits every angle to the whole channel.
// Only exact circuits are kept. Single precision is enough to tell; refit.py polishes them.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <numeric>
#include <random>
#include <utility>
#include <vector>
using namespace std;

// One amplitude, for each of up to 16 input states.
typedef float Row __attribute__((vector_size(64)));
using Rows = vector<Row>;
using Floats = vector<float>;
struct Gate { int a, b; float angle_a, angle_b; };  // RY on both wires, then CZ
struct Circuit { vector<Gate> gates; Floats last; vector<int> outputs; };

int n, wires, coupled[8][8];
bool may_reset;
float depth_weight;
vector<Rows> kraus;  // Orthonormal as vectors
Rows input;
mt19937 rng;

int below(int limit) { return rng() % limit; }
float chance() { return (rng() >> 8) / 16777216.f; }
float any_angle() { return 4 * M_PI * chance(); }
float total(Row row) { float sum = 0; for (int i = 0; i < 16; i++) sum += row[i]; return sum; }

inline void turn(Row& x, Row& y, float c, float s) { Row t = c * x - s * y; y = s * x + c * y; x = t; }
inline int spread(int index, int bit) { return index + (index & -bit); }

// Without `dual`, apply the gate. With it, undo the gate on both and give the two derivatives.
template <bool undo>
void apply(const Gate& gate, bool cz, Rows& state, Rows* dual = nullptr, float* slope = nullptr) {
  int a = 1 << gate.a, b = 1 << gate.b, low = min(a, b), high = max(a, b);
  float sign = cz ? -1 : 1, half = undo ? -.5f : .5f;
  float ca = cosf(half * gate.angle_a), sa = sinf(half * gate.angle_a);
  float cb = cosf(half * gate.angle_b), sb = sinf(half * gate.angle_b);
  Row along_a = {}, along_b = {};
  auto step = [&](Row* at, Row* v) {
    v[0] = at[0], v[1] = at[a], v[2] = at[b], v[3] = undo ? sign * at[a + b] : at[a + b];
    turn(v[0], v[1], ca, sa), turn(v[2], v[3], ca, sa);
    turn(v[0], v[2], cb, sb), turn(v[1], v[3], cb, sb);
    at[0] = v[0], at[a] = v[1], at[b] = v[2], at[a + b] = undo ? v[3] : sign * v[3];
  };
  for (int k = 0, count = state.size() / 4; k < count; k++) {
    int i = spread(spread(k, low), high);
    Row v[4], d[4];
    step(&state[i], v);
    if (!undo) continue;
    step(&(*dual)[i], d);
    along_a += d[1] * v[0] - d[0] * v[1] + d[3] * v[2] - d[2] * v[3];
    along_b += d[2] * v[0] - d[0] * v[2] + d[3] * v[1] - d[1] * v[3];
  }
  if (undo) slope[0] = total(along_a) / 2, slope[1] = total(along_b) / 2;
}

// Minimize loss(output, its gradient) over the angles by BFGS, giving up when progress stalls.
template <class Loss>
float fit(Circuit& circuit, const Rows& start, float goal, Loss loss) {
  vector<Gate> gates = circuit.gates;
  int count = gates.size(), width = circuit.last.size();
  for (int w = 0; w < width; w += 2)
    gates.push_back({w, (w + 1) % width, circuit.last[w], w + 1 < width ? circuit.last[w + 1] : 0});
  int size = 2 * gates.size();
  Floats x(size), slope(size), trial(size), new_slope(size), step(size), image(size);
  Floats inverse(size * size);
  for (int i = 0; i < size; i++)
    x[i] = i % 2 ? gates[i / 2].angle_b : gates[i / 2].angle_a, inverse[i * size + i] = 2;
  Rows state, dual(start.size());
  auto value = [&](const Floats& at) {
    state = start;
    for (int g = 0; g < size / 2; g++) {
      gates[g].angle_a = at[2 * g], gates[g].angle_b = at[2 * g + 1];
      apply<false>(gates[g], g < count, state);
    }
    return loss(state, dual);
  };
  auto differentiate = [&](Floats& into) {
    for (int g = size / 2; g--;) apply<true>(gates[g], g < count, state, &dual, &into[2 * g]);
  };
  auto dot = [&](const float* u, const float* v) { return inner_product(u, u + size, v, 0.f); };
  float best = value(x), checkpoint = best;
  if (best > goal) differentiate(slope);
  for (int round = 1; round < 400 && best > goal; round++) {
    for (int i = 0; i < size; i++) step[i] = -dot(&inverse[i * size], &slope[0]);
    float descent = dot(&step[0], &slope[0]), length = 1, found = best;
    for (; length > 1e-3; length *= .35f) {
      for (int i = 0; i < size; i++) trial[i] = x[i] + length * step[i];
      if ((found = value(trial)) < best + 1e-3f * length * descent) break;
    }
    if (!(found < best)) break;
    differentiate(new_slope);
    for (int i = 0; i < size; i++) step[i] = trial[i] - x[i], slope[i] = new_slope[i] - slope[i];
    if (float curve = dot(&step[0], &slope[0]); curve > 0) {
      for (int i = 0; i < size; i++) image[i] = dot(&inverse[i * size], &slope[0]) / curve;
      float scale = (1 + dot(&image[0], &slope[0])) / curve;
      for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++)
          inverse[i * size + j] += (scale * step[i] - image[i]) * step[j] - step[i] * image[j];
    }
    x = trial, slope = new_slope, best = found;
    if (round % (best > 1e-3 ? 6 : 24)) continue;
    if (best > .93f * checkpoint) break;
    checkpoint = best;
  }
  for (int g = 0; g < count; g++)
    circuit.gates[g].angle_a = x[2 * g], circuit.gates[g].angle_b = x[2 * g + 1];
  for (int w = 0; w < width; w++) circuit.last[w] = x[2 * count + w];
  if (width % 2) circuit.last[0] += x[size - 1];
  return best;
}

// The state index of each value of the wires `first`, followed by the other wires.
vector<int> indices(vector<int> first) {
  for (int w = 0; w < wires; w++)
    if (!count(first.begin(), first.end(), w)) first.push_back(w);
  vector<int> index(1 << wires);
  for (int i = 0; i < 1 << wires; i++)
    for (int w = 0; w < wires; w++) index[i] |= (i >> w & 1) << first[w];
  return index;
}

// The channel is right when each value of the discarded wires leaves a sum of Kraus operators.
bool fit_channel(Circuit& circuit) {
  vector<int> index = indices(circuit.outputs);
  int size = 1 << n;
  return 1e-8 >= fit(circuit, input, 1e-8, [&](const Rows& state, Rows& dual) {
    Row misfit = {}, block[16];
    for (int base = 0; base < 1 << wires; base += size) {
      for (int y = 0; y < size; y++) block[y] = state[index[base + y]];
      for (auto& op : kraus) {
        Row overlap = {};
        for (int y = 0; y < size; y++) overlap += op[y] * block[y];
        float weight = total(overlap);
        for (int y = 0; y < size; y++) block[y] -= weight * op[y];
      }
      for (int y = 0; y < size; y++) misfit += block[y] * block[y], dual[index[base + y]] = 2 * block[y];
    }
    return total(misfit);
  });
}

// An output off the data wires is free if a data wire is done, and can be reset, before it
// starts. Otherwise moving it there takes two more gates.
float cost(const Circuit& circuit) {
  array<int, 8> level = {}, first = {}, final = {};
  int time = 0, moves = 0;
  for (auto& g : circuit.gates) {
    if (!coupled[g.a][g.b]) return 1e6;
    level[g.a] = level[g.b] = 1 + max(level[g.a], level[g.b]);
    final[g.a] = final[g.b] = ++time;
    for (int w : {g.a, g.b}) if (!first[w]) first[w] = time;
  }
  vector<int> freed, needed;
  for (int w = 0; w < wires; w++)
    if (bool kept = count(circuit.outputs.begin(), circuit.outputs.end(), w); kept != (w < n))
      kept ? needed.push_back(first[w]) : freed.push_back(final[w]);
  if (!may_reset && needed.size()) return 1e6;
  sort(freed.begin(), freed.end()), sort(needed.begin(), needed.end());
  for (int i = 0; i < (int)needed.size(); i++) moves += freed[i - moves] >= needed[i];
  return time + 2 * moves + depth_weight * *max_element(level.begin(), level.end());
}

// Equal for layouts that differ only in the order of gates on separate wires.
array<long, 4> signature(const vector<Gate>& gates) {
  array<long, 4> hash = {};
  for (auto& g : gates) hash[g.a] = hash[g.a] * 5 + g.b + 1, hash[g.b] = hash[g.b] * 5 + g.a + 1;
  return hash;
}

// Change `window` by `change` gates so that its matrix has a large overlap with `target`.
Circuit rewrite(Circuit window, const Rows& target, int change, const vector<Gate>& edges) {
  Rows identity(target.size());
  for (size_t i = 0; i < target.size(); i++) identity[i][i] = 1;
  auto old = signature(window.gates);
  auto add = [&](vector<Gate>& gates) {
    Gate edge = edges[below(edges.size())];
    gates.insert(gates.begin() + below(gates.size() + 1), {edge.a, edge.b, any_angle(), any_angle()});
  };
  auto drop = [&](vector<Gate>& gates) { if (gates.size()) gates.erase(gates.begin() + below(gates.size())); };
  Circuit best = window;
  float least = 9, current = 9;
  for (int i = 0; i < abs(change); i++) change > 0 ? add(window.gates) : drop(window.gates);
  for (int tries = 1 + below(6 * window.gates.size() + 1); tries-- && least > 1e-4;) {
    Circuit trial = window;
    if (trial.gates.size() && (current < 9 || !change))
      for (int k = 1 + below(2); k--;) drop(trial.gates), add(trial.gates);
    if (signature(trial.gates) == old && below(8)) continue;
    if (!below(3)) for (auto& g : trial.gates) g.angle_a = any_angle(), g.angle_b = any_angle();
    float misfit = fit(trial, identity, 1e-4, [&](const Rows& state, Rows& dual) {
      Row sum = {};
      for (size_t i = 0; i < state.size(); i++) sum += state[i] * target[i];
      float overlap = total(sum);
      for (size_t i = 0; i < state.size(); i++) dual[i] = -2 * overlap * target[i];
      return 1 - overlap * overlap;
    });
    if (misfit < current - .05f * logf(chance() + 1e-9f)) window = trial, current = misfit;
    if (misfit < least) best = trial, least = misfit;
  }
  return best;
}

// One move. It fails if the new layout costs more than `allowed` or cannot be made exact.
bool move(Circuit& circuit, float allowed) {
  int seed = below(circuit.gates.size()), length = 1 + below(1 + below(12));
  vector<int> chosen = {circuit.gates[seed].a, circuit.gates[seed].b};
  auto place = [&](int w) { return int(find(chosen.begin(), chosen.end(), w) - chosen.begin()); };
  for (int width = min(wires, 3 + below(2)); (int)chosen.size() < width;) {
    Gate near = circuit.gates[min<int>(seed + below(8), circuit.gates.size() - 1)];
    int w = below(4) ? below(2) ? near.a : near.b : below(wires);
    if (place(w) == (int)chosen.size() && coupled[w][chosen[below(chosen.size())]]) chosen.push_back(w);
  }
  int width = chosen.size(), size = 1 << width, touched = 0, blocked = 0;
  Circuit next = circuit, window = {{}, Floats(width), {}};
  vector<Gate> after, edges;
  next.gates.resize(seed);
  for (size_t i = seed; i < circuit.gates.size(); i++) {
    Gate g = circuit.gates[i];
    int mask = 1 << g.a | 1 << g.b;
    if (max(place(g.a), place(g.b)) < width && !(mask & blocked) && length-- > 0)
      touched |= mask, window.gates.push_back({place(g.a), place(g.b), g.angle_a, g.angle_b});
    else if (mask & (touched | blocked) || !below(4)) blocked |= mask, after.push_back(g);
    else next.gates.push_back(g);
  }
  for (int a = 0; a < width; a++)
    for (int b = 0; b < a; b++) if (coupled[chosen[a]][chosen[b]]) edges.push_back({a, b, 0, 0});

  Rows state = input, target(size);
  for (auto& g : next.gates) apply<false>(g, true, state);
  vector<int> index = indices(chosen);
  for (int y = 0; y < size; y++)
    for (int x = 0; x <= y; x++) {
      Row sum = {};
      for (int base = 0; base < 1 << wires; base += size) sum += state[index[base + y]] * state[index[base + x]];
      target[y][x] = target[x][y] = total(sum);
    }
  for (auto& g : window.gates) apply<false>(g, true, target);

  if (!below(4)) {  // Let the window exchange two wires, and rename them in all that follows.
    Gate edge = edges[below(edges.size())];
    int a = chosen[edge.a], b = chosen[edge.b];
    auto rename = [&](int& w) { w = w == a ? b : w == b ? a : w; };
    if (may_reset || all_of(after.begin(), after.end(), [&](Gate g) { return rename(g.a), rename(g.b), coupled[g.a][g.b]; })) {
      for (auto& g : after) rename(g.a), rename(g.b);
      for (int& w : next.outputs) rename(w);
      swap(next.last[a], next.last[b]);
      for (int y = 0; y < size; y++)
        if (y >> edge.a & 1 && !(y >> edge.b & 1)) swap(target[y], target[y ^ 1 << edge.a ^ 1 << edge.b]);
    }
  }
  int room = floorf(allowed - cost(circuit));
  window = rewrite(window, target, room > 0 ? min(room, 2) : -(below(5) + 1) / 3 - !below(12), edges);

  for (auto g : window.gates) next.gates.push_back({chosen[g.a], chosen[g.b], g.angle_a, g.angle_b});
  Floats carried(wires);
  for (int w = 0; w < width; w++) carried[chosen[w]] = window.last[w];
  for (auto g : after) {
    g.angle_a += exchange(carried[g.a], 0), g.angle_b += exchange(carried[g.b], 0);
    next.gates.push_back(g);
  }
  for (int w = 0; w < wires; w++) next.last[w] += carried[w];
  if (next.gates.empty() || cost(next) > allowed || !fit_channel(next)) return false;
  for (auto& g : next.gates) g.angle_a = fmodf(g.angle_a, 2 * M_PI), g.angle_b = fmodf(g.angle_b, 2 * M_PI);
  circuit = next;
  return true;
}

int main() {
  int seed, moves, operators, gates;
  float temperature;
  cin >> seed >> moves >> temperature >> depth_weight >> may_reset >> n >> wires >> operators >> gates;
  rng.seed(seed);
  for (int i = 0; i < wires * wires; i++) cin >> coupled[i / wires][i % wires];
  kraus.assign(operators, Rows(1 << n));
  for (auto& op : kraus)
    for (auto& row : op)
      for (int x = 0; x < 1 << n; x++) { float entry; cin >> entry; row[x] = entry; }
  input.resize(1 << wires);
  for (int x = 0; x < 1 << n; x++) input[x][x] = pow(2, -n / 2.);
  Circuit circuit = {vector<Gate>(gates), Floats(wires), vector<int>(n)};
  for (int& w : circuit.outputs) cin >> w;
  for (auto& g : circuit.gates) cin >> g.a >> g.b >> g.angle_a >> g.angle_b;
  for (float& angle : circuit.last) cin >> angle;

  // Each circuit that sets a record is printed, in the format in which the first was read.
  for (float record = cost(circuit); moves--;) {
    if (!move(circuit, cost(circuit) - temperature * logf(chance() + 1e-9f))) continue;
    if (cost(circuit) > record - 1e-3) continue;
    record = cost(circuit);
    for (int w : circuit.outputs) printf("%d ", w);
    for (auto& g : circuit.gates) printf("%d %d %.7f %.7f ", g.a, g.b, g.angle_a, g.angle_b);
    for (float angle : circuit.last) printf("%.7f ", angle);
    printf("\n");
    if (getenv("V")) fprintf(stderr, "%d:%.1f ", moves, record);
  }
  if (getenv("V")) fprintf(stderr, "end %.1f\n", cost(circuit));
}
