"""Django's cache and sessions. The argument is a server's URL."""
import sys

import django
from django.conf import settings

# Django has a Redis backend of its own from 4.0; before that, sites use django-redis.
backend = "django.core.cache.backends.redis.RedisCache" if django.VERSION >= (4,) else "django_redis.cache.RedisCache"
settings.configure(SECRET_KEY="test", CACHES={"default": {"BACKEND": backend, "LOCATION": sys.argv[1] + "/1"}})
django.setup()

from django.contrib.sessions.backends.cache import SessionStore
from django.core.cache import cache

cache.set("page", {"title": "Café"})
assert cache.get("page") == {"title": "Café"}
assert not cache.add("page", "other") and cache.add("hits", 1)
assert cache.incr("hits", 5) == 6 and cache.decr("hits") == 5
assert cache.touch("page", 3600) and not cache.touch("missing", 3600)
cache.set_many({"a": 1, "b": [2]}, timeout=3600)
assert cache.get_many(["a", "b", "missing"]) == {"a": 1, "b": [2]}
cache.delete_many(["a", "b"])
assert cache.get_or_set("a", "new") == "new"
cache.clear()
assert "page" not in cache

session = SessionStore()
session["user"] = 7
session.create()
key = session.session_key
assert SessionStore(key)["user"] == 7
session.cycle_key()
assert not session.exists(key) and SessionStore(session.session_key)["user"] == 7
