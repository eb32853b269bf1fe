// Runs the HTTP caching suite against a cache, and prints what became of each required test as JSON.
// Usage: node run.mjs SUITE_FOLDER ORIGIN_HOST:PORT CACHE_URL
import http from 'node:http'
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'

const [folder, origin, cache] = process.argv.slice(2)
const root = pathToFileURL(folder + '/')
const load = path => import(new URL(path, root))
const fetch = createRequire(root)('node-fetch')

console.log = console.error // its server writes warnings there

// The suite's own server would listen on every interface.
const handlers = new Map()
for (const name of ['config', 'test', 'state']) {
  handlers.set(name, (await load(`server/handle-${name}.mjs`)).default)
}
const server = http.createServer((request, response) => {
  const [, name, ...rest] = request.url.split('?')[0].split('/')
  if (handlers.has(name)) {
    handlers.get(name)(rest, request, response)
  } else {
    response.writeHead(404).end()
  }
})
const [host, port] = origin.split(':')
await new Promise(resolve => server.listen(Number(port), host, resolve))

// A node only reads, so the calls that set a test up and read its log go round every cache.
const send = (url, init) => fetch(url.startsWith(cache + '/test/') ? url : url.replace(cache, 'http://' + origin), init)

const groups = [...(await load('tests/index.mjs')).default, (await load('tests/surrogate-control.mjs')).default]
const { runTests, getResults } = await load('client/runner.mjs')
await runTests(groups, send, false, cache)

const results = getResults()
const tests = new Map(groups.flatMap(group => group.tests).map(test => [test.id, test]))
const holds = id => results[id] === true && (tests.get(id).depends_on ?? []).every(holds)
const required = [...tests.values()].filter(test => test.id in results && (test.kind ?? 'required') === 'required')
const outcomes = required.map(({ id }) => ({ id, passed: results[id] === true, withPremises: holds(id), why: results[id][1] }))
process.stdout.write(JSON.stringify(outcomes), () => process.exit(0))
