"""Checked keyword arguments for a Stable-Baselines3 policy."""

from typing import Any, ClassVar

from cache_envs.settings import Settings


class OwnSettings:
    """For a policy whose keyword arguments include the fields of `settings_type`."""

    settings_type: type[Any] = Settings
    defaults: ClassVar[dict[str, Any]] = {}
    """For the arguments of the stock policy."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        names = kwargs.keys() & self.settings_type.model_fields.keys()
        self.settings = self.settings_type(**{name: kwargs.pop(name) for name in names})
        super().__init__(*args, **self.defaults | kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        stock: Any = super()
        return dict(stock._get_constructor_parameters(), **self.settings.model_dump())
