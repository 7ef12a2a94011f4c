#!/usr/bin/env bash
# An MCP server on standard input and output. Its first argument says how it misbehaves.
# In the workspace it adds its processes' ids to `pids`, and what it is sent to `requests`.
started_in=$PWD
cd "${CLAUDE_PROJECT_DIR:-.}" || exit
echo $$ >> pids
case ${1-} in
  silent) echo "waiting for a password" >&2; exec sleep 600 ;;
  dead) echo "no such module" >&2; exit 3 ;;
  babbling) exec yes "this is not JSON" ;;
  # Its input stays open, or the client's first request could fail before the flood is seen.
  endless-line) exec tr '\0' x 3<&0 < /dev/zero ;;
  chatty) echo "Listening on stdio" ;;
  stubborn) trap '' TERM; sleep 600 & echo $! >> pids ;;
esac

reply() { echo "{\"jsonrpc\": \"2.0\", \"id\": $id, \"${2-result}\": $1}"; }
message() { echo "{\"role\": \"$1\", \"content\": $2}"; }
say() {
  local text=${1//\\/\\\\}
  reply "{\"messages\": [$(message user "{\"type\": \"text\", \"text\": \"${text//\"/\\\"}\"}")]}"
}

first='{"name": "Review PR", "description": "Reviews", "arguments": [{"name": "number", "required": true}, {"name": "focus"}]}'
second=$(printf '{"name": "%s"},' rich env learn hang die refuse a.b a_b)
second=${second%,}
while IFS= read -r line; do
  echo "$line" >> requests
  [[ $line =~ \"id\":([0-9]+) ]] || continue
  id=${BASH_REMATCH[1]}
  [[ $line =~ \"arguments\":(\{[^}]*\}) ]] && arguments=${BASH_REMATCH[1]}
  case $line in
    *'"initialize"'*)
      reply '{"protocolVersion": "2025-06-18", "serverInfo": {"name": "mock", "version": "1"}, "capabilities": {"prompts": {"listChanged": true}, "completions": {}}}' ;;
    *prompts/list*)
      if [[ ${1-} == endless-pages ]]; then reply '{"prompts": [], "nextCursor": "again"}'
      elif [[ ${1-} == empty-cursor && $line == *'"cursor":""'* ]]; then reply "{\"prompts\": [$second]}"
      elif [[ ${1-} == empty-* ]]; then reply "{\"prompts\": [$first], \"nextCursor\": \"\"}"
      elif [[ $line == *'"cursor":"2"'* ]]; then reply "{\"prompts\": [$second]}"
      else reply "{\"prompts\": [$first], \"nextCursor\": \"2\"}"
      fi ;;
    *completion/complete*'"name":"number"'*) reply '{"completion": {"values": ["12", "13"]}}' ;;
    *completion/complete*'"number":"12"'*) reply '{"completion": {"values": ["two words"]}}' ;;
    *'"Review PR"'*) say "$arguments" ;;
    *'"rich"'*)
      reply "{\"messages\": [$(message user '{"type": "image", "data": "AAEC", "mimeType": "image/png"}'), $(
        message assistant '{"type": "text", "text": "I see \u001b[31m"}'), $(
        message user '{"type": "resource", "resource": {"uri": "demo://a", "text": "A"}}')]}" ;;
    *'"env"'*) [[ ${1-} == where ]] && say "$started_in" && continue; say "${*:2}|${GREETING-}" ;;
    *'"learn"'*)
      second+=', {"name": "learnt"}'
      say "done"
      echo '{"jsonrpc": "2.0", "method": "notifications/prompts/list_changed"}' ;;
    *'"hang"'*) ;;
    *'"die"'*) echo "out of memory" >&2; exit 4 ;;
    *'"refuse"'*) reply '{"code": -32602, "message": "no such pull request"}' error ;;
    *) [[ $line =~ \"name\":\"([^\"]*) ]] && say "${BASH_REMATCH[1]}" ;;
  esac
done
if [[ ${1-} == stubborn ]]; then wait; fi
