"""Talks to a gateway through the official OpenAI client, and prints what came back as JSON.

Usage: openai_check.py URL TOKEN [MODEL]

It says "plain" without streaming and "streamed" with it, each in a fresh session.
The exit status is not 0 if the client fails, or if a bad request is not refused as OpenAI would.
"""

import json
import sys
from collections.abc import Callable

import openai


def streamed(client: openai.OpenAI, model: str) -> tuple[str, int]:
    """Returns the text and the token count, as the client's own accumulator sees them."""
    with client.chat.completions.stream(
        model=model,
        messages=[{"role": "user", "content": [{"type": "text", "text": "streamed"}]}],
        stream_options={"include_usage": True},
    ) as stream:
        return summary(stream.get_final_completion())


def summary(completion: openai.types.chat.ChatCompletion) -> tuple[str, int]:
    (choice,) = completion.choices
    if choice.finish_reason != "stop" or completion.usage is None:
        sys.exit(f"not a finished answer with its usage: {completion}")
    return choice.message.content or "", completion.usage.total_tokens


def refused(expected: type[openai.APIStatusError], call: Callable[[], object]) -> None:
    try:
        call()
    except expected:
        return
    sys.exit(f"expected {expected.__name__}, but the call succeeded")


def main(url: str, token: str, model: str = "openclaw") -> None:
    client = openai.OpenAI(base_url=url.rstrip("/") + "/v1", api_key=token, max_retries=0, timeout=120)
    create = client.chat.completions.create
    said: list[openai.types.chat.ChatCompletionMessageParam] = [{"role": "user", "content": "plain"}]

    models = [listed.id for listed in client.models.list()]
    plain, plain_tokens = summary(create(model=client.models.retrieve(model).id, messages=said))
    text, tokens = streamed(client, model)
    refused(openai.NotFoundError, lambda: create(model="openclaw/no-such-agent", messages=said))
    refused(openai.BadRequestError, lambda: create(model=model, messages=said, n=2))
    refused(openai.AuthenticationError, client.with_options(api_key="not-the-token").models.list)

    report = {"models": models, "plain": plain, "plainTokens": plain_tokens, "streamed": text, "streamedTokens": tokens}
    print(json.dumps(report))


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
