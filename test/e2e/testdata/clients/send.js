// Sends one order in every way that axios, qs and fetch can spell it, and prints what the server read.
import axios from "axios";
import qs from "qs";

const site = process.argv[2];
const order = {
  customer: { name: "Zoë & Co; 100%", address: { city: "Köln" } },
  items: [
    { sku: "a", qty: 1, sizes: [38, 39] },
    { sku: "b", qty: 2, sizes: [40] },
  ],
  ids: [7, 8],
  notes: { door: "ring twice" },
  gift: false,
};
const file = (name) => new File(["of " + name], name, { type: "text/plain" });
const files = () => [file('say "hi".txt'), file("b.txt")];
const withFiles = () => ({ ...order, files: files() });

const answers = {};
const client = axios.create({ baseURL: site, proxy: false, responseType: "text", validateStatus: null });
const viaAxios = async (name, request) => (answers[name] = (await request).data);
const viaFetch = async (name, path, init) => (answers[name] = await (await fetch(site + path, init)).text());
const urlencoded = { "Content-Type": "application/x-www-form-urlencoded" };

await viaAxios("axios JSON", client.post("/order", order));
for (const indexes of [true, false, null]) {
  for (const dots of [false, true]) {
    const how = `indexes=${indexes} dots=${dots}`;
    const options = { indexes, dots };
    await viaAxios(`axios query ${how}`, client.get("/search", { params: order, paramsSerializer: options }));
    await viaAxios(`axios form ${how}`, client.post("/order", order, { headers: urlencoded, formSerializer: options }));
    const form = axios.toFormData(withFiles(), new FormData(), options);
    await viaAxios(`axios files ${how}`, client.post("/order", form));
  }
}

for (const arrayFormat of ["indices", "brackets", "repeat", "comma"]) {
  for (const allowDots of [false, true]) {
    const how = `${arrayFormat} dots=${allowDots}`;
    // With commas, qs writes an object in a list as [object Object], so the items get their indexes by hand.
    const value = arrayFormat === "comma" ? { ...order, items: { ...order.items } } : order;
    const text = qs.stringify(value, { arrayFormat, allowDots });
    await viaFetch(`qs query ${how}`, "/search?" + text);
    await viaFetch(`qs form ${how}`, "/order", { method: "POST", headers: urlencoded, body: text });
    const form = new FormData();
    new URLSearchParams(text).forEach((value, key) => form.append(key, value));
    files().forEach((f, i) => form.append({ indices: `files[${i}]`, brackets: "files[]" }[arrayFormat] ?? "files", f));
    await viaFetch(`qs files ${how}`, "/order", { method: "POST", body: form });
  }
}

const parts = new FormData();
for (const key of ["customer", "items", "notes"]) {
  parts.append(key, new Blob([JSON.stringify(order[key])], { type: "application/json" }));
}
parts.append("ids", order.ids);
parts.append("gift", order.gift);
files().forEach((f) => parts.append("files", f));
await viaFetch("fetch files beside Blobs", "/order", { method: "POST", body: parts });

const zipped = new Blob([JSON.stringify(order)]).stream().pipeThrough(new CompressionStream("gzip"));
await viaFetch("fetch gzip", "/order", {
  method: "POST",
  headers: { "Content-Type": "application/json", "Content-Encoding": "gzip" },
  body: await new Response(zipped).blob(),
});
await viaFetch("header", "/header", { headers: { Place: "café" } });

console.log(JSON.stringify(answers));
