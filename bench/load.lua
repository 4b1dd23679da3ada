-- wrk's side of the server benchmarks. Arguments: the pipeline depth, the text that every body ends in, the fields.
local batches, turn, ending = {}, 0
wrong = 0

function init(args)
  ending = args[2]
  for batch = 1, 100 do
    local requests = {}
    for i = 1, tonumber(args[1]) do
      requests[i] = "GET /items/" .. batch * 100 + i .. " HTTP/1.1\r\n" .. args[3] .. "\r\n"
    end
    batches[batch] = table.concat(requests)
  end
end

function request()
  turn = turn % #batches + 1
  return batches[turn]
end

function response(status, _, body)
  if status ~= 200 or body:sub(1, 16) ~= '{"path":"/items/' or body:sub(-#ending) ~= ending then wrong = wrong + 1 end
end

local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function done(summary, latency)
  local errors = summary.errors
  local failed = threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  print(string.format('{"count":%d,"failed":%d,"p99":%d}', summary.requests, failed, latency:percentile(99)))
end
