class Refusal(Exception):
    """A request that we will not carry out.

    The message is written for the person who asked: it says why, and what would change the answer.
    The code is for programs, and never changes.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
