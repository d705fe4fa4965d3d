-- For wrk: the threads share out the paths in a file, and the result is one line of JSON.
local threads = 0
function setup(thread)
  thread:set("offset", threads)
  threads = threads + 1
end

local requests, sent = {}, 0
function init(args)
  local line = 0
  for path in io.lines(args[1]) do
    if line % tonumber(args[2]) == offset then requests[#requests + 1] = wrk.format("GET", path) end
    line = line + 1
  end
end

function request()
  sent = sent + 1
  return requests[(sent - 1) % #requests + 1]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"seconds":%f,"bytes":%d,"p99":%f,"errors":%d}\n', summary.requests,
    summary.duration / 1e6, summary.bytes, latency:percentile(99) / 1000, errors.connect + errors.status + errors.timeout))
end
