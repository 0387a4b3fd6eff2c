// A figure of the report, on which points can be pointed at, lit up and picked.

const REACH = 14; // pixels

export default {
  template: `
    <div class="plot" tabindex="0" role="application" :aria-label="label"
         :style="{ cursor: spot ? 'pointer' : '' }"
         @pointermove="point" @pointerleave="spot = null" @blur="spot = null"
         @click="point($event); pick()" @keydown="press">
      <img :src="image" :alt="description" draggable="false">
      <i v-for="s in marks" :class="lit.includes(s[0]) ? 'lit' : 'flagged'" :style="place(s)"></i>
      <i v-if="spot" class="pointed" :style="place(spot)"></i>
      <div aria-live="polite">
        <div v-if="spot && cells" class="tip" role="tooltip" :style="placeTip(spot)">
          <b>{{ cells[0] }}</b>
          <table>
            <tr v-for="(heading, i) in points.headings">
              <th>{{ heading }}</th><td>{{ cells[i + 1] }}</td>
            </tr>
          </table>
          <small>Click or press Enter to exclude it.</small>
        </div>
      </div>
    </div>`,
  // Each spot is [row, across, down], with the last two as shares of the picture's size.
  props: ["image", "description", "spots", "points", "flagged", "lit"],
  emits: ["pick"],
  data: () => ({ spot: null }),
  watch: {
    image() {
      this.spot = null;
    },
  },
  computed: {
    label() {
      return `${this.description}. The arrow keys move from point to point.`;
    },
    marks() {
      const rows = new Set(this.flagged);
      return this.spots.filter(([row]) => rows.has(row));
    },
    cells() {
      return this.points.rows[this.spot[0]];
    },
  },
  methods: {
    place: ([, across, down]) => ({ left: `${100 * across}%`, top: `${100 * down}%` }),
    placeTip([, across, down]) {
      const box = this.$el.getBoundingClientRect();
      const [x, y] = [box.left + across * box.width, box.top + down * box.height];
      const isLow = y > innerHeight / 2;
      const upright = isLow ? { bottom: `${innerHeight - y + 12}px` } : { top: `${y + 12}px` };
      return { left: `${x + 12}px`, ...upright };
    },
    point(event) {
      const box = this.$el.getBoundingClientRect();
      const [x, y] = [event.clientX - box.left, event.clientY - box.top];
      let [nearest, reach] = [null, REACH];
      for (const spot of this.spots) {
        const distance = Math.hypot(spot[1] * box.width - x, spot[2] * box.height - y);
        if (distance < reach) [nearest, reach] = [spot, distance];
      }
      this.spot = nearest;
    },
    press(event) {
      const sorted = [...this.spots].sort((a, b) => a[1] - b[1]);
      const at = sorted.findIndex((spot) => spot[0] === this.spot?.[0]);
      const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: sorted.length - 1 };
      if (event.key in to) this.spot = sorted[Math.max(to[event.key], 0)] ?? this.spot;
      else if (event.key === "Enter") this.pick();
      else if (event.key === "Escape") this.spot = null;
      else return;
      event.preventDefault();
    },
    pick() {
      if (this.spot) this.$emit("pick", this.spot[0]);
    },
  },
};
